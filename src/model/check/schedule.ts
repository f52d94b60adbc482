import { invalid } from "../errors.js";
import { CATCH_UPS, type ScheduleSpec, type Target } from "../spec.js";
import { checkChain } from "./chain.js";
import { checkTask, type Refusals } from "./task.js";
import { checkChoice, checkFlag, checkName, checkObject } from "./values.js";

const NEW_ID = "each run of a schedule gets a new id";

const IN_SCHEDULE: Refusals = [
  ["id", NEW_ID],
  ["runAt", "a schedule's runs start at its ticks, so use delay"],
  ["deadline", "one deadline cannot fit every run of a schedule, so use timeout"],
  ["unique", "a tick starts one run by itself, and skipping overlap keeps runs apart"],
  ["dependsOn", "a schedule outlasts other tasks, so let it start a chain"],
];

/** The expression and the time zone are checked by parsing them. */
export function checkSchedule(spec: ScheduleSpec): void {
  checkObject("schedule", spec);
  checkName("name", spec.name);
  if (spec.catchUp !== undefined) checkChoice("catchUp", spec.catchUp, CATCH_UPS);
  checkFlag("skipOverlap", spec.skipOverlap);
  checkTarget(spec.target);
}

function checkTarget(target: Target): void {
  checkObject("target", target);
  if ("task" in target === "chain" in target) throw invalid("target", "must hold either a task or a chain");
  if ("task" in target) {
    checkTask(target.task, "task.", IN_SCHEDULE);
    return;
  }
  checkChain(target.chain, "chain.", IN_SCHEDULE);
  if (target.chain.id !== undefined) throw invalid("chain.id", `cannot be used here: ${NEW_ID}`);
}
