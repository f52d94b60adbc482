// Gives a task that follows others what the library would give it, so that one handlers file serves both.
import { OUTCOMES_CONTENT_TYPE, RESULTS_CONTENT_TYPE } from "../../../src/client/yields.js";
import type { ChainSpec, StepSpec, Target, TaskSpec } from "../../../src/model/spec.js";

/** A fallback with no payload gets the list of failures. */
export function feedFallback<Run extends TaskSpec | ChainSpec>(run: Run): Run {
  return run.onFailure ? { ...run, onFailure: feed(run.onFailure, OUTCOMES_CONTENT_TYPE) } : run;
}

/** A task with no payload gets a list, where the step before has no single result to pass on. */
export function feedChain(chain: ChainSpec): ChainSpec {
  const steps = chain.steps.map((step, index) => {
    const contentType = listAfter(chain.steps[index - 1]);
    return { ...step, tasks: step.tasks.map((task) => feedFallback(feed(task, contentType))) };
  });
  return feedFallback({ ...chain, steps });
}

export function feedTarget(target: Target): Target {
  return "task" in target ? { task: feedFallback(target.task) } : { chain: feedChain(target.chain) };
}

function listAfter(step: StepSpec | undefined): string | undefined {
  if (step?.continueOnFailure) return OUTCOMES_CONTENT_TYPE;
  return step && step.tasks.length !== 1 ? RESULTS_CONTENT_TYPE : undefined;
}

function feed(task: TaskSpec, contentType: string | undefined): TaskSpec {
  const isBare = task.payload === undefined && task.contentType === undefined;
  return isBare && contentType !== undefined ? { ...task, payload: new Uint8Array(0), contentType } : task;
}
