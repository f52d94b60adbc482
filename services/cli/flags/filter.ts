import type { Command } from "commander";
import type { TaskFilter } from "../../../src/api/tasks.js";
import type { Tags } from "../../../src/model/spec.js";
import { TASK_STATES, type TaskState } from "../../../src/model/state.js";
import { flag, oneOf, tags } from "./values.js";

export interface FilterFlags {
  readonly queue?: string;
  readonly state?: TaskState;
  readonly name?: string;
  readonly tag?: Tags;
}

export function addFilterFlags(command: Command): Command {
  return command
    .option("-q, --queue <name>", "only tasks of this queue")
    .addOption(flag("--state <state>", `only tasks in this state: ${TASK_STATES.join(", ")}`, oneOf(TASK_STATES)))
    .option("--name <name>", "only tasks with this name")
    .addOption(flag("--tag <name=value>", "only tasks with this tag; may be repeated", tags));
}

export function filterOf({ queue, state, name, tag }: FilterFlags): TaskFilter {
  return { queue, state, name, tags: tag };
}
