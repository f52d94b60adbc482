// A task's inputs: the outcomes of the step before it, of its dependencies, or of the failure that it answers.
import type { Page } from "../../api/calls.js";
import { sizeOf } from "../../model/body.js";
import { quote } from "../../model/errors.js";
import type { TaskRef } from "../../model/follow-up.js";
import { KIB, MIB } from "../../model/limits.js";
import { JSON_CONTENT_TYPE } from "../../model/spec.js";
import type { Input } from "../../model/state.js";
import { isFinished, lastError, type FinishedTask, type Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import { findTask } from "../tasks/refs.js";
import { inputOf } from "../tasks/views.js";

const PAGE_BYTES = MIB;
const PAGE_LENGTH = 1000;

/** One page of inputs, measured but with its large results still unread. */
export interface InputPage {
  readonly sources: readonly { readonly id: string; readonly task: FinishedTask | undefined }[];
  readonly total: number;
  readonly next: number | undefined;
  readonly bytes: number;
}

export function hasInputs({ ties }: Task): boolean {
  return (ties.member?.step ?? 0) > 0 || ties.dependencies !== undefined;
}

export async function measureInputs(core: Core, task: Task, from = 0): Promise<InputPage> {
  const refs = await sourcesOf(core, task);
  const found = await Promise.all(refs.slice(from, from + PAGE_LENGTH).map((ref) => findTask(core, ref)));
  const sources: InputPage["sources"][number][] = [];
  let bytes = 0;
  for (const [index, source] of found.entries()) {
    const size = sizeOf(source?.result) + (source && lastError(source) ? 7 * KIB : 600);
    if (sources.length > 0 && bytes + size > PAGE_BYTES) break;
    bytes += size;
    sources.push({ id: refs[from + index]?.id ?? "", task: source && isFinished(source) ? source : undefined });
  }
  const end = from + sources.length;
  return { sources, bytes, total: refs.length, next: end < refs.length ? end : undefined };
}

/** Why the task cannot run, if a result that it needs has been deleted. */
export function missingInput(task: Task, page: InputPage): string | undefined {
  const missing = task.ties.member?.lenient ? undefined : page.sources.find((source) => !source.task);
  return missing && `the result of task ${quote(missing.id)} was deleted before this task could use it`;
}

export async function loadInputs(core: Core, page: InputPage): Promise<Page<Input>> {
  const items = await Promise.all(
    page.sources.map(async ({ id, task }): Promise<Input> => {
      const whole = task && (await core.tasks.withBodies(task, ["result"]));
      if (whole && isFinished(whole)) return inputOf(whole);
      const error = { kind: "cancelled", message: "the task was deleted", attempt: 0, occurredAt: core.now() } as const;
      return { taskId: id, state: "cancelled", contentType: JSON_CONTENT_TYPE, error };
    }),
  );
  return { items, nextPageToken: page.next?.toString() };
}

async function sourcesOf(
  core: Core,
  { ties: { member, dependencies = [] }, origin }: Task,
): Promise<readonly TaskRef[]> {
  if (!member) return dependencies;
  if (member.after) return member.after.map((id) => ({ id, origin }));
  const plan = await core.plans.get({ id: member.chainId, origin });
  return plan?.[member.step - 1]?.tasks.map(({ id }) => ({ id, origin })) ?? [];
}
