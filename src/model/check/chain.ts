import { invalid, quote } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { ChainSpec } from "../spec.js";
import { checkFallback, checkRetention, checkTask, type Refusals } from "./task.js";
import { checkFlag, checkList, checkName, checkObject } from "./values.js";

const IN_CHAIN: Refusals = [
  ["unique", "a chain needs every one of its tasks, so give the chain an id instead"],
  ["dependsOn", "a task in a chain depends on the step before it"],
];

/** `at` is the path to the spec, with its final dot. `refusals` apply to each task. */
export function checkChain(spec: ChainSpec, at = "", refusals: Refusals = []): void {
  checkObject(at.slice(0, -1) || "chain", spec);
  if (spec.id !== undefined) checkName(`${at}id`, spec.id);
  checkRetention(spec, at);
  if (spec.onFailure !== undefined) checkFallback(spec.onFailure, at);
  checkList(`${at}steps`, spec.steps, LIMITS.tasksPerChain);
  if (spec.steps.length === 0) throw invalid(`${at}steps`, "is empty: a chain needs at least one step");

  const inStep = [...IN_CHAIN, ...refusals];
  const ids = new Set<string>();
  let count = 0;
  for (const [number, step] of spec.steps.entries()) {
    const path = `${at}steps[${number}]`;
    checkObject(path, step);
    checkFlag(`${path}.continueOnFailure`, step.continueOnFailure);
    checkList(`${path}.tasks`, step.tasks, LIMITS.tasksPerChain);
    count += step.tasks.length;
    if (count > LIMITS.tasksPerChain) {
      throw invalid(`${at}steps`, `hold more than the limit of ${LIMITS.tasksPerChain} tasks: split the chain`);
    }
    for (const [index, task] of step.tasks.entries()) {
      checkTask(task, `${path}.tasks[${index}].`, inStep);
      if (task.id === undefined) continue;
      if (ids.has(task.id)) throw invalid(`${path}.tasks[${index}].id`, `${quote(task.id)} is used twice: change one`);
      ids.add(task.id);
    }
  }
}
