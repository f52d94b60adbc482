import type { TaskSpec } from "./spec.js";
import type { FinalState } from "./state.js";
import { DAY, MINUTE, type Millis } from "./time.js";

/** The part of a spec that a task keeps as it was given. What is left out has its default. */
export type TaskOptions = Omit<TaskSpec, "id" | "name" | "queue" | "payload" | "dependsOn" | "onFailure">;

/** Records leave these out, so a default cannot change without a new format version. */
export const DEFAULTS = {
  maxRetries: 3,
  timeout: 30 * MINUTE,
  retention: DAY,
  failureRetention: 14 * DAY,
  priority: "normal",
  concurrencyLimit: 1,
} as const;

export interface Retention {
  readonly retention?: Millis;
  readonly failureRetention?: Millis;
}

export function retentionOf(options: Retention, state: FinalState): Millis {
  return state === "succeeded"
    ? (options.retention ?? DEFAULTS.retention)
    : (options.failureRetention ?? DEFAULTS.failureRetention);
}
