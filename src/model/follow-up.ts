// A change that calls for more work notes so in the same write, as `owedSince`. Whoever wrote it does the work and
// clears the note. If they die, the note falls due and someone else does it, so all such work is safe to repeat.
import { MINUTE, SECOND, type Instant, type Millis } from "./time.js";

/** How long the writer has to itself. */
export const FOLLOW_UP_GRACE: Millis = 3 * SECOND;

/** How often a record that others should have removed asks whether it is still needed. */
export const ORPHAN_CHECK: Millis = MINUTE;

export function followUpAt(owedSince: Instant | undefined): Instant | undefined {
  return owedSince === undefined ? undefined : owedSince + FOLLOW_UP_GRACE;
}

/** Names one task for ever. Its id alone does not, because an id can be used again once its task is gone. */
export interface TaskRef {
  readonly id: string;
  readonly origin: string;
}

export function isSame(a: TaskRef | undefined, b: TaskRef): boolean {
  return a?.id === b.id && a.origin === b.origin;
}

/** A record's note that it must start one task or chain. `id` is set once a candidate has been chosen. */
export interface Launch {
  /** Tells this note from the record's others. */
  readonly at: Instant;
  readonly id?: string;
}

/** The note that a task or chain is a candidate for. */
export interface Launcher {
  readonly kind: "task" | "chain" | "schedule";
  readonly id: string;
  readonly at: Instant;
}
