// Tasks and chains as people read them.
import type { ChainView, TaskView } from "../../../src/api/tasks.js";
import { formatDuration } from "../../../src/model/duration.js";
import type { TaskError } from "../../../src/model/state.js";
import type { Instant } from "../../../src/model/time.js";
import { formatBody, formatTime, shorten } from "./format.js";
import { type Columns, details, table } from "./table.js";

const MOST_BODY_LINES = 20;
const MOST_TASKS_OF_A_STEP = 20;

export const TASK_COLUMNS: Columns<TaskView> = {
  id: (task) => task.id,
  name: (task) => task.spec.name,
  queue: (task) => task.spec.queue,
  state: (task) => task.state,
  attempts: (task) => task.attempts,
  created: (task) => formatTime(task.createdAt),
  error: (task) => (task.state === "succeeded" ? undefined : summary(task.errors.at(-1))),
};

export const CHAIN_COLUMNS: Columns<ChainView> = {
  id: (chain) => chain.id,
  state: (chain) => chain.state,
  created: (chain) => formatTime(chain.createdAt),
  schedule: (chain) => chain.scheduleName,
  error: (chain) => summary(chain.error),
};

export function describeTask(task: TaskView): string[] {
  const { spec, progress } = task;
  return details({
    Task: task.id,
    Name: spec.name,
    State: task.state,
    Queue: spec.queue,
    Priority: spec.priority,
    Attempts: `${task.attempts} of ${spec.maxRetries + 1}, each limited to ${formatDuration(spec.timeout)}`,
    Progress: progress && `${Math.floor(progress.fraction * 100)}% ${progress.message ?? ""}`.trim(),
    Tags: Object.entries(spec.tags).map(([name, value]) => `${name}=${value}`),
    Created: time(task.createdAt),
    Due: time(task.runAt),
    Started: time(task.startedAt),
    Finished: time(task.finishedAt),
    Deadline: time(spec.deadline),
    Worker: task.workerId,
    Chain: task.chainId,
    Schedule: task.scheduleName,
    "Depends on": spec.dependsOn,
    "Runs under": spec.concurrency?.key,
    Fallback: task.fallbackId,
    Payload: excerpt(spec.payload),
    Result: excerpt(task.result),
    Errors: task.errors.flatMap((error, i) => describeError(error, { stack: i === task.errors.length - 1 })),
  });
}

export async function describeChain(chain: ChainView): Promise<string[]> {
  const facts = details({
    Chain: chain.id,
    State: chain.state,
    Created: time(chain.createdAt),
    Finished: time(chain.finishedAt),
    Schedule: chain.scheduleName,
    Fallback: chain.fallbackId,
    Result: excerpt(chain.result),
    Error: chain.error && describeError(chain.error, { stack: true }),
  });
  const rows = chain.steps.flatMap(({ tasks }, i) => {
    // Of a wide step, the tasks that someone is most likely to be looking for.
    const wide = tasks.length > MOST_TASKS_OF_A_STEP;
    const shown = wide ? tasks.toSorted((a, b) => concern(b.state) - concern(a.state)) : tasks;
    const rest = { id: `and ${tasks.length - MOST_TASKS_OF_A_STEP} more`, name: "", queue: "", state: "" };
    return [...shown.slice(0, MOST_TASKS_OF_A_STEP), ...(wide ? [rest] : [])].map((task) => ({ ...task, step: i + 1 }));
  });
  const steps = await table(rows, {
    step: (row) => row.step,
    task: (row) => row.id,
    name: (row) => row.name,
    queue: (row) => row.queue,
    state: (row) => row.state,
  });
  return [...facts, "", ...steps];
}

function concern(state: string): number {
  return ["running", "retrying", "failed"].indexOf(state);
}

function describeError(error: TaskError, show: { readonly stack: boolean }): string[] {
  const heading = `attempt ${error.attempt}, ${formatTime(error.occurredAt)}, ${error.kind}:`;
  const stack = show.stack ? (error.stack?.split("\n") ?? []) : [];
  const message = error.message.split("\n");
  // A JavaScript stack starts with the message again.
  const frames = error.stack?.includes(error.message) ? stack.slice(message.length) : stack;
  return [heading, ...[...message, ...frames].map((line) => `  ${line}`)];
}

function summary(error: TaskError | undefined): string | undefined {
  return error && shorten(error.message, 80);
}

function excerpt(body: Uint8Array | undefined): string[] | undefined {
  if (!body?.length) return undefined;
  const lines = formatBody(body);
  const shown = lines.slice(0, MOST_BODY_LINES).map((line) => shorten(line, 1000));
  return shown.join() === lines.join() ? shown : [...shown, "(cut short: --json has all of it)"];
}

function time(instant: Instant | undefined): string | undefined {
  return instant === undefined ? undefined : formatTime(instant);
}
