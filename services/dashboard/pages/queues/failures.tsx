import type { JSX } from "preact";
import { SECOND } from "../../../../src/model/time.js";
import { api } from "../../api/calls.js";
import type { Task } from "../../api/shapes.js";
import { Loaded } from "../../parts/loaded.js";
import { Time } from "../../parts/marks.js";
import { Card, Empty } from "../../parts/page.js";
import { isAimedAt, Table } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { linkTo, linkToTasks } from "../../state/route.js";
import { number } from "../../text/format.js";

const LOOKED_AT = 100;
const MOST_CAUSES = 6;

interface Cause {
  readonly latest: Task;
  readonly count: number;
}

/** The latest failed tasks, with those that failed in the same way on one line. */
export function RecentFailures({ queue }: { queue?: string }): JSX.Element {
  const failed = useResource(
    `failures ${queue ?? ""}`,
    (signal) => api.listTasks({ queue, state: "failed", pageSize: String(LOOKED_AT) }, signal),
    { every: 5 * SECOND, hold: isAimedAt },
  );
  return (
    <Card title="Recent failures" aside={<a href={linkToTasks({ queue, state: "failed" })}>All failed tasks</a>}>
      <Loaded from={failed}>
        {({ items, nextPageToken }) =>
          items.length === 0 ? (
            <Empty title="No task has failed" />
          ) : (
            <Table
              rows={causesOf(items).slice(0, MOST_CAUSES)}
              keyOf={({ latest }) => latest.id}
              columns={[
                {
                  title: "Task",
                  kind: "main",
                  cell: ({ latest }) => <a href={linkTo("tasks", latest.id)}>{latest.spec.name}</a>,
                },
                {
                  title: "Error",
                  kind: "wide",
                  cell: ({ latest }) => <span class="error-line">{latest.errors.at(-1)?.message}</span>,
                },
                { title: "Queue", kind: "labelled", cell: ({ latest }) => latest.spec.queue },
                {
                  title: nextPageToken ? `Of last ${LOOKED_AT}` : "Tasks",
                  kind: "count",
                  cell: ({ latest: { spec }, count }) => (
                    <a href={linkToTasks({ state: "failed", queue: spec.queue, name: spec.name })}>{number(count)}</a>
                  ),
                },
                { title: "Latest", cell: ({ latest }) => latest.finishedAt && <Time at={latest.finishedAt} /> },
              ]}
            />
          )
        }
      </Loaded>
    </Card>
  );
}

/** Messages that differ only in their numbers and ids have one cause. */
function causesOf(tasks: readonly Task[]): Cause[] {
  const causes = new Map<string, Cause>();
  for (const task of tasks) {
    const gist = task.errors.at(-1)?.message.replace(/\w+/g, (word) => (/\d/.test(word) ? "#" : word));
    const key = JSON.stringify([task.spec.queue, task.spec.name, gist]);
    const { latest = task, count = 0 } = causes.get(key) ?? {};
    causes.set(key, { latest, count: count + 1 });
  }
  return [...causes.values()];
}
