import type { JSX } from "preact";
import { isFinal } from "../../../../src/model/state.js";
import { api, type TaskChange, type TaskFilter } from "../../api/calls.js";
import type { Task } from "../../api/shapes.js";
import { Action } from "../../parts/action.js";
import { go, linkToTasks } from "../../state/route.js";
import { capital, number, plural } from "../../text/format.js";
import { formatTags } from "../../text/tags.js";

const CHANGES = {
  retry: { needs: "retryTask", done: "Retried", effect: "Each runs again, and its chain resumes from there." },
  cancel: { needs: "cancelTask", done: "Cancelled", effect: "Chains and tasks that wait for them are cancelled too." },
  delete: { needs: "deleteTask", done: "Deleted", effect: "Payloads, results and errors go for good." },
} as const;

function changesFor(state: string): TaskChange[] {
  const retries = ["failed", "cancelled", "scheduled", "retrying"].includes(state);
  return [...(retries ? ["retry" as const] : []), ...(isFinal(state) ? [] : ["cancel" as const]), "delete"];
}

function verbOf(change: TaskChange, state: string): string {
  return change === "retry" && !isFinal(state) ? "Run now" : capital(change);
}

/** With `alone`, the task has the page to itself. */
export function TaskActions({ task, alone }: { task: Task; alone?: boolean }): JSX.Element {
  const { id, state, spec } = task;
  return (
    <>
      {changesFor(state).map((change) => {
        const { needs, done } = CHANGES[change];
        const run = async (): Promise<{ text: string }> => {
          await api.changeTask(id, change);
          if (alone && change === "delete") go(linkToTasks({ queue: spec.queue }));
          return { text: `${done} ${spec.name}.` };
        };
        const leads = alone && change === "retry";
        const stops = isFinal(state) ? "" : " It is cancelled first.";
        const confirm = {
          title: `Delete this ${spec.name} task?`,
          detail: `Task ${id} goes for good, with its payload, result and errors.${stops}`,
        };
        return (
          <Action
            key={change}
            label={verbOf(change, state)}
            needs={needs}
            look={change === "delete" ? "danger" : leads ? "primary" : undefined}
            shortcut={leads ? "r" : undefined}
            confirm={change === "delete" ? confirm : undefined}
            run={run}
          />
        );
      })}
    </>
  );
}

interface BulkProps {
  readonly filter: TaskFilter & { readonly state: string };
  /** How many match, where that is known. */
  readonly count: number | undefined;
}

/** Changes every task that matches, on this page and beyond. */
export function BulkActions({ filter, count }: BulkProps): JSX.Element {
  const { state, queue, name, tags = {} } = filter;
  const which = [
    count === undefined ? `every ${state} task` : plural(count, `${state} task`),
    name && `named ${name}`,
    queue ? `in queue ${queue}` : "in any queue",
    formatTags(tags) && `tagged ${formatTags(tags)}`,
  ]
    .filter(Boolean)
    .join(" ");
  return (
    <>
      {changesFor(state).map((change) => {
        const { needs, done, effect } = CHANGES[change];
        const run = async (): Promise<{ text: string }> => {
          const { changed, skipped } = await api.changeTasks(filter, change);
          return {
            text: `${done} ${plural(changed, "task")}.${skipped > 0 ? ` ${number(skipped)} had moved on.` : ""}`,
          };
        };
        const verb = verbOf(change, state);
        return (
          <Action
            key={change}
            label={verb === "Run now" ? "Run all now" : `${verb} all`}
            needs={needs}
            look={change === "delete" ? "danger" : undefined}
            confirm={{ title: `${verb} ${which}?`, detail: effect }}
            run={run}
          />
        );
      })}
    </>
  );
}
