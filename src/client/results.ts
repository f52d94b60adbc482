import type { TaskView } from "../api/tasks.js";
import { quote } from "../model/errors.js";
import type { Codecs } from "./codecs.js";
import { TaskFailedError } from "./task-failed-error.js";
import type { Blueprint } from "./task.js";

/** The value that a caller gets for a stored result. It may be a promise. */
export function readResult(
  { result, resultContentType }: Pick<TaskView, "result" | "resultContentType">,
  codecs: Codecs,
  task: Blueprint | undefined,
): unknown {
  const value = codecs.behind(task?.output.codecs ?? []).decode(result, resultContentType, "result");
  return task === undefined ? value : task.output.parse(value, "result");
}

/** The result of a task that has finished, or else the error that says why it has none. */
export async function resultOf<Result>(view: TaskView, codecs: Codecs, task: Blueprint | undefined): Promise<Result> {
  const { id, state, spec, errors } = view;
  if (state !== "succeeded") throw new TaskFailedError(`task ${quote(spec.name)}`, { id, state, error: errors.at(-1) });
  // Stored bytes have no type. The definition's schema has checked this one, or its author has vouched for it.
  return (await readResult(view, codecs, task)) as Result;
}
