import type { Outcome } from "../model/outcome.js";
import type { Tags, TraceContext } from "../model/spec.js";

/** What is known of an attempt when it starts. */
export interface AttemptFacts {
  readonly taskId: string;
  readonly name: string;
  readonly queue: string;
  /** From 1. The last attempt is number `maxRetries + 1`. */
  readonly attempt: number;
  readonly maxRetries: number;
  readonly tags: Tags;
  readonly traceContext: TraceContext | undefined;
  readonly chainId: string | undefined;
  /** The cron tick that this run stands for. */
  readonly tickAt: Date | undefined;
  /** The last checkpoint that an earlier attempt saved. */
  readonly checkpoint: unknown;
}

/** A handler's view of its attempt. The functions may be destructured. */
export interface Context extends AttemptFacts {
  /** Fires when the attempt is over and nothing it returns will be recorded. Its `reason` is an `AbortReason`. */
  readonly signal: AbortSignal;
  /** `fraction` is from 0 to 1, and `data` is stored as JSON. Cheap to call often: only the latest report is sent. */
  readonly progress: (fraction: number, message?: string, data?: unknown) => void;
  /** Resolves once the value is stored for later attempts. Rejects with the `AbortReason` if the attempt is over. */
  readonly saveCheckpoint: (value: unknown) => Promise<void>;
  /** The outcomes of the step before, or of the dependencies, in the order in which those were given. */
  readonly inputs: () => Promise<Outcome[]>;
  /** The same as `inputs`, holding only one page in memory at a time. */
  readonly eachInput: () => AsyncIterable<Outcome>;
}
