// What passes between a worker and one of its threads. A thread runs one job at a time.
import type { Outcome } from "../../model/outcome.js";
import type { AttemptFacts } from "../context.js";
import type { Thrown } from "../thrown.js";

export interface Entry {
  readonly path: string;
  readonly export: string;
}

/** With no task, the thread only loads the entry. */
export interface Job {
  readonly kind: "job";
  readonly id: number;
  readonly entry: Entry;
  readonly task?: { readonly payload: unknown; readonly facts: AttemptFacts };
}

export type Request = { readonly kind: "checkpoint"; readonly value: unknown } | { readonly kind: "inputs" };

export interface Reply {
  readonly kind: "reply";
  readonly id: number;
  readonly inputs?: Outcome[];
  readonly thrown?: Thrown;
}

export type ToThread = Job | Reply;

/** `job` tells a message of the current job from one that an earlier handler sent after it had returned. */
export type FromThread = { readonly job: number } & (
  | { readonly kind: "returned"; readonly value: unknown }
  | { readonly kind: "threw"; readonly thrown: Thrown }
  | { readonly kind: "progress"; readonly fraction: number; readonly message?: string; readonly json?: string }
  | { readonly kind: "request"; readonly id: number; readonly request: Request }
);
