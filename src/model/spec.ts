// What a caller asks for. A field means what the field of the same name means in proto/baton/v1.
import type { Instant, Millis } from "./time.js";

export const DEFAULT_QUEUE = "default";
export const JSON_CONTENT_TYPE = "application/json";

/** Most urgent first. */
export const PRIORITIES = ["critical", "high", "normal", "low", "bulk"] as const;
export type Priority = (typeof PRIORITIES)[number];

export const BACKOFF_STRATEGIES = ["exponential", "linear", "fixed"] as const;
export type BackoffStrategy = (typeof BACKOFF_STRATEGIES)[number];

export const CATCH_UPS = ["latest", "none", "all"] as const;
export type CatchUp = (typeof CATCH_UPS)[number];

export type Tags = Readonly<Record<string, string>>;

/** W3C `traceparent` and `tracestate`. */
export type TraceContext = Readonly<Record<string, string>>;

export interface Backoff {
  readonly strategy?: BackoffStrategy;
  readonly delay?: Millis;
  readonly maxDelay?: Millis;
  readonly multiplier?: number;
  readonly jitter?: Millis;
}

export interface Uniqueness {
  readonly key?: string;
  readonly window?: Millis;
  readonly replace?: boolean;
}

export interface ConcurrencyKey {
  readonly key: string;
  readonly limit?: number;
}

export interface TaskSpec {
  readonly name: string;
  readonly payload?: Uint8Array;
  readonly contentType?: string;
  readonly queue?: string;
  readonly id?: string;
  readonly runAt?: Instant;
  readonly delay?: Millis;
  readonly maxRetries?: number;
  readonly backoff?: Backoff;
  readonly timeout?: Millis;
  readonly retention?: Millis;
  readonly failureRetention?: Millis;
  readonly tags?: Tags;
  readonly priority?: Priority;
  readonly deadline?: Instant;
  readonly unique?: Uniqueness;
  readonly concurrency?: ConcurrencyKey;
  readonly dependsOn?: readonly string[];
  readonly onFailure?: TaskSpec;
}

export interface StepSpec {
  readonly tasks: readonly TaskSpec[];
  readonly continueOnFailure?: boolean;
}

export interface ChainSpec {
  readonly steps: readonly StepSpec[];
  readonly id?: string;
  readonly onFailure?: TaskSpec;
  readonly retention?: Millis;
  readonly failureRetention?: Millis;
}

/** What a schedule starts. */
export type Target = { readonly task: TaskSpec } | { readonly chain: ChainSpec };

export interface ScheduleSpec {
  readonly name: string;
  readonly cron: string;
  readonly timeZone?: string;
  readonly target: Target;
  readonly catchUp?: CatchUp;
  readonly skipOverlap?: boolean;
}

/** In an update, a missing field stays as it is, and a count of zero lifts that limit. */
export interface QueueSettings {
  readonly paused?: boolean;
  readonly maxRunning?: number;
  readonly rateLimit?: { readonly count: number; readonly period: Millis };
  readonly autoPause?: { readonly failures: number; readonly rest: Millis };
}
