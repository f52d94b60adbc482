import type { Target, TaskSpec } from "./spec.js";

export function taskWithoutPayloads<Spec extends TaskSpec>(task: Spec): Spec {
  return { ...task, payload: undefined, onFailure: task.onFailure && taskWithoutPayloads(task.onFailure) };
}

export function targetWithoutPayloads(target: Target): Target {
  if ("task" in target) return { task: taskWithoutPayloads(target.task) };
  const { steps, onFailure } = target.chain;
  const stripped = steps.map((step) => ({ ...step, tasks: step.tasks.map(taskWithoutPayloads) }));
  return { chain: { ...target.chain, steps: stripped, onFailure: onFailure && taskWithoutPayloads(onFailure) } };
}
