import type { JSX } from "preact";
import { TASK_STATES } from "../../../../src/model/state.js";
import { api } from "../../api/calls.js";
import type { Queue, Worker } from "../../api/shapes.js";
import { Loaded } from "../../parts/loaded.js";
import { QueueLink } from "../../parts/marks.js";
import { Card, Empty, Head } from "../../parts/page.js";
import { Plots } from "../../parts/plots.js";
import { type Column, Table, windowOf } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { linkToTasks } from "../../state/route.js";
import { capital, number, span } from "../../text/format.js";
import { Tiles, totalOf } from "./counts.js";
import { RecentFailures } from "./failures.js";
import { PauseQueue, QueueBadge, useWorkers, workersOn } from "./status.js";

export function Overview(): JSX.Element {
  const queues = useResource("queues", api.listQueues);
  const workers = useWorkers().data;
  return (
    <>
      <Head title="Overview" />
      <Loaded from={queues}>
        {(all) =>
          all.length === 0 ? (
            <Card>
              <Empty title="No queues yet">
                A queue appears with its first task. Add one from your program, or try <code>baton add hello</code>.
              </Empty>
            </Card>
          ) : (
            <>
              <Tiles counts={totalOf(all)} />
              <Plots />
              <Queues all={all} workers={workers} />
              <RecentFailures />
            </>
          )
        }
      </Loaded>
    </>
  );
}

function Queues({ all, workers }: { all: readonly Queue[]; workers: readonly Worker[] | undefined }): JSX.Element {
  const { items, pager } = windowOf(all, { parameter: "from", size: 25 });
  const counts = TASK_STATES.map((state): Column<Queue> => ({
    title: capital(state),
    kind: "count",
    cell: ({ name, counts }) => (
      <a class={counts[state] === 0 ? "zero" : `tinted ${state}`} href={linkToTasks({ queue: name, state })}>
        {number(counts[state])}
      </a>
    ),
  }));
  return (
    <Card title="Queues">
      <Table
        rows={items}
        keyOf={(queue) => queue.name}
        columns={[
          {
            title: "Queue",
            kind: "main",
            cell: (queue) => (
              <>
                <QueueLink name={queue.name} /> <QueueBadge queue={queue} workers={workers} />
              </>
            ),
          },
          ...counts,
          {
            title: "Latency",
            kind: "count",
            cell: ({ latency }) => (
              <span class={latency === 0 ? "zero" : undefined} title="How long the oldest queued task has waited">
                {span(latency)}
              </span>
            ),
          },
          { title: "Workers", kind: "count", cell: (queue) => workersOn(queue, workers) },
          { title: "Actions", kind: "controls", cell: (queue) => <PauseQueue queue={queue} /> },
        ]}
      />
      {pager}
    </Card>
  );
}
