import type { ChainView } from "../../api/tasks.js";
import { BatonError, hasCode, quote } from "../../model/errors.js";
import { DEFAULT_QUEUE, type Target, type TaskSpec } from "../../model/spec.js";

/** The queues of one key, and what lies within them. */
export class Scope {
  readonly queues: readonly string[];

  constructor(queues: readonly string[]) {
    this.queues = queues.toSorted();
  }

  has(queue: string = DEFAULT_QUEUE): boolean {
    return this.queues.includes(queue);
  }

  /** Fallbacks count, however deep. */
  holds(target: Target): boolean {
    return tasksOf(target).every(({ queue }) => this.has(queue));
  }

  holdsChain({ steps }: ChainView): boolean {
    return steps.every((step) => step.tasks.every(({ queue }) => this.has(queue)));
  }

  require(queue: string = DEFAULT_QUEUE): void {
    if (this.has(queue)) return;
    throw denied(`use the queue ${quote(queue)}: it is limited to ${this.queues.map(quote).join(", ")}`);
  }

  requireAll(target: Target): void {
    for (const { queue } of tasksOf(target)) this.require(queue);
  }
}

export function denied(action: string): BatonError {
  return new BatonError("permission_denied", `this key may not ${action}`);
}

/** For `catch`: what was not found is `undefined`. */
export function orMissing(error: unknown): undefined {
  if (hasCode(error, "not_found")) return undefined;
  throw error;
}

function tasksOf(target: Target): TaskSpec[] {
  const { onFailure } = "task" in target ? target.task : target.chain;
  const own =
    "task" in target
      ? [target.task]
      : target.chain.steps.flatMap((step) => step.tasks.flatMap((task) => tasksOf({ task })));
  return onFailure ? [...own, ...tasksOf({ task: onFailure })] : own;
}
