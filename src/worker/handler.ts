// What a worker runs. Nothing here knows a payload's type: the typed library checks that in its `Conversion`.
import type { Attempt } from "../api/workers.js";
import type { Codec } from "../model/codec.js";
import type { Duration } from "../model/duration.js";
import type { Input } from "../model/state.js";
import type { Context } from "./context.js";

export interface EncodedResult {
  readonly result: Uint8Array | undefined;
  readonly contentType: string | undefined;
}

/**
 * Stands between stored bytes and a handler's values. A payload or a result that does not convert fails its task for
 * good, because another attempt would do no better. Promises are awaited, and cost time: return one only if need be.
 */
export interface Conversion {
  /** `context.inputs()` is there for a payload that is made of the results of the step before. */
  decodePayload(attempt: Attempt, context: Context): unknown;
  /** Called only for an input that has a result. */
  decodeInput(input: Input): unknown;
  encodeResult(value: unknown): EncodedResult | Promise<EncodedResult>;
  readonly checkpoints: Codec;
}

export type HandlerFunction = (payload: unknown, context: Context) => unknown;

/** Wraps a handler. What it returns or throws is the outcome, so it usually returns `next()`. */
export type Middleware = (payload: unknown, context: Context, next: () => Promise<unknown>) => unknown;

/** How long to wait before the next attempt. `undefined` leaves that to the task's own backoff. */
export type BackoffFunction = (error: unknown, context: Context) => Duration | undefined;

export interface HandlerOptions {
  /** Outermost first. It runs inside the worker's middleware. */
  readonly middleware?: readonly Middleware[];
  /** Takes the place of the worker's. */
  readonly backoff?: BackoffFunction;
}

export interface BatchOptions {
  /** The most tasks in one call. Each takes one of the worker's slots. */
  readonly size: number;
  /** How long the first task of a batch waits for more. Default: 100 ms. */
  readonly wait?: Duration;
}

export interface BatchItem<Payload = unknown> {
  readonly payload: Payload;
  readonly context: Context;
}

/**
 * Returns one entry for each item, in order: its result, or an `Error` to fail that item alone. Returning nothing lets
 * all succeed with no result, and throwing fails them all.
 */
export type BatchFunction = (items: BatchItem[]) => unknown;

/** Where a thread finds its `HandlerFunction`. */
export interface ThreadEntry {
  /** A JavaScript or TypeScript file: a `file:` URL, or a path from the working directory. */
  readonly module: string | URL;
  /** Default: the default export. */
  readonly export?: string;
}

interface Registration {
  /** `undefined` makes a catch-all, which takes every name that has no handler of its own. */
  readonly name: string | undefined;
  /** The queue that a worker serves for this handler, unless it is given queues. A catch-all keeps to it, if set. */
  readonly queue: string | undefined;
  readonly conversion: Conversion;
  readonly options?: HandlerOptions;
}

export interface SingleHandler extends Registration {
  readonly kind: "single";
  readonly run: HandlerFunction;
}

export interface BatchHandler extends Registration {
  readonly kind: "batch";
  readonly run: BatchFunction;
  readonly batch: BatchOptions;
}

/** The payload and the result cross to and from the thread as structured clones. Middleware stays outside it. */
export interface ThreadHandler extends Registration {
  readonly kind: "thread";
  readonly entry: ThreadEntry;
}

export type Handler = SingleHandler | BatchHandler | ThreadHandler;
