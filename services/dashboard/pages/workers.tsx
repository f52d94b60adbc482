import type { JSX } from "preact";
import { SECOND } from "../../../src/model/time.js";
import { api } from "../api/calls.js";
import type { Worker } from "../api/shapes.js";
import { Loaded } from "../parts/loaded.js";
import { Time } from "../parts/marks.js";
import { Card, Empty, Head } from "../parts/page.js";
import { type Column, Table, windowOf } from "../parts/table.js";
import { useResource } from "../state/resource.js";
import { linkTo, linkToTasks } from "../state/route.js";
import { number } from "../text/format.js";

const MOST_NAMES = 12;

const COLUMNS: readonly Column<Worker>[] = [
  { title: "Worker", kind: "main", cell: ({ id }) => <span class="id">{id}</span> },
  {
    title: "Queues",
    kind: "wide",
    cell: ({ queues }) => <Names names={queues} link={(name) => linkTo("queues", name)} />,
  },
  {
    title: "Handlers",
    kind: "wide",
    cell: ({ names }) =>
      names.length > 0 ? <Names names={names} link={(name) => linkToTasks({ name })} /> : "Any name",
  },
  { title: "Running", kind: "count", cell: ({ running }) => number(running) },
  { title: "Last seen", kind: "labelled", cell: ({ seenAt }) => <Time at={seenAt} /> },
];

export function WorkerList(): JSX.Element {
  // This reads every running task, so it is done seldom.
  const listed = useResource("workers", api.listWorkers, { every: 10 * SECOND });
  return (
    <>
      <Head title="Workers" />
      <Card>
        <Loaded from={listed}>
          {(workers) => {
            const { items, pager } = windowOf(workers, { parameter: "from", size: 50 });
            return workers.length > 0 ? (
              <>
                <Table rows={items} keyOf={({ id }) => id} columns={COLUMNS} />
                {pager}
              </>
            ) : (
              <Empty title="No workers">
                Tasks stay queued until one starts. Run <code>baton worker FILE</code>, or call <code>baton.work</code>{" "}
                in your program.
              </Empty>
            );
          }}
        </Loaded>
      </Card>
    </>
  );
}

function Names({ names, link }: { names: readonly string[]; link: (name: string) => string }): JSX.Element {
  const rest = names.slice(MOST_NAMES);
  return (
    <span class="chips">
      {names.slice(0, MOST_NAMES).map((name) => (
        <a key={name} class="chip" href={link(name)}>
          {name}
        </a>
      ))}
      {rest.length > 0 && (
        <span class="muted" title={rest.join(", ")}>
          and {number(rest.length)} more
        </span>
      )}
    </span>
  );
}
