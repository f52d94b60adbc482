import { refuseUnknown } from "../model/check/options.js";
import { invalid } from "../model/errors.js";
import { DEFAULT_QUEUE } from "../model/spec.js";
import type { Context } from "../worker/context.js";
import type {
  BatchFunction,
  BatchItem,
  BatchOptions,
  Handler,
  HandlerFunction,
  HandlerOptions,
  SingleHandler,
  ThreadEntry,
} from "../worker/handler.js";
import { isList } from "./arguments.js";
import { type CodecChoice, type Codecs, listCodecs } from "./codecs.js";
import { conversionFor } from "./conversion.js";
import { isPlainObject } from "./json.js";
import { Shape } from "./shape.js";
import type { Blueprint } from "./task.js";

/** What `work` runs. It is not tied to a connection, so a handlers file can export it. */
export interface TaskHandler {
  /** `undefined` for a catch-all. */
  readonly name: string | undefined;
  readonly "~bind": Binder;
}

/** Makes what a worker runs, once the connection's codecs are known. */
interface Binder {
  /** @internal */
  (codecs: Codecs): Handler;
}

/** A list of handlers, or plain functions by the names of their tasks. */
export type Handlers = readonly TaskHandler[] | Readonly<Record<string, HandlerFunction>>;

export interface CatchAllOptions extends HandlerOptions {
  /** The one queue that it serves. Default: all of the worker's. */
  readonly queue?: string;
  readonly codec?: CodecChoice;
}

const HANDLER_KEYS: readonly (keyof HandlerOptions)[] = ["middleware", "backoff"];

/** Takes every task whose name has no handler of its own. `context.name` tells them apart. */
export function catchAll(run: HandlerFunction, options: CatchAllOptions = {}): TaskHandler {
  refuseUnknown(options, ["queue", "codec", ...HANDLER_KEYS]);
  const { queue, codec, ...rest } = options;
  return untyped({ name: undefined, queue, run, options: rest }, codec);
}

export function singleHandler(
  task: Blueprint,
  run: (payload: never, context: Context) => unknown,
  options: HandlerOptions = {},
): TaskHandler {
  requireFunction(run);
  refuseUnknown(options, HANDLER_KEYS);
  // The worker passes only what this task's conversion made, which is what the definition declares.
  return bindable(task, { kind: "single", run: run as HandlerFunction, options });
}

export function batchHandler(
  task: Blueprint,
  run: (items: BatchItem<never>[]) => unknown,
  options: BatchOptions & HandlerOptions,
): TaskHandler {
  requireFunction(run);
  refuseUnknown(options, ["size", "wait", ...HANDLER_KEYS]);
  const { size, wait, ...rest } = options;
  return bindable(task, { kind: "batch", run: run as BatchFunction, batch: { size, wait }, options: rest });
}

export function threadHandler(
  task: Blueprint,
  where: string | URL | ThreadEntry,
  options: HandlerOptions = {},
): TaskHandler {
  const entry = typeof where === "string" || where instanceof URL ? { module: where } : where;
  refuseUnknown(entry, ["module", "export"], "entry.");
  refuseUnknown(options, HANDLER_KEYS);
  return bindable(task, { kind: "thread", entry, options });
}

export function bindHandlers(handlers: Handlers, codecs: Codecs): Handler[] {
  if (isList(handlers)) {
    return handlers.map((handler, index) => {
      if (isTaskHandler(handler)) return handler["~bind"](codecs);
      throw invalid(`handlers[${index}]`, "must come from a definition's handler method, or from catchAll");
    });
  }
  if (!isPlainObject(handlers) || isTaskHandler(handlers)) {
    throw invalid("handlers", "must be a list of handlers, or an object of functions by task name");
  }
  return Object.entries(handlers).map(([name, run]) => untyped({ name, queue: DEFAULT_QUEUE, run })["~bind"](codecs));
}

function isTaskHandler(value: unknown): boolean {
  return typeof value === "object" && value !== null && "~bind" in value;
}

type Behaviour<Kind = Handler> = Kind extends Handler ? Omit<Kind, "name" | "queue" | "conversion"> : never;

function bindable(task: Blueprint, behaviour: Behaviour): TaskHandler {
  const { name } = task;
  const queue = task.settings.queue ?? DEFAULT_QUEUE;
  return { name, "~bind": (codecs) => ({ ...behaviour, name, queue, conversion: conversionFor(task, codecs) }) };
}

function untyped(handler: Omit<SingleHandler, "kind" | "conversion">, codec?: CodecChoice): TaskHandler {
  requireFunction(handler.run);
  const shape = new Shape(undefined, listCodecs(codec), "input");
  const task = { input: shape, output: shape };
  return {
    name: handler.name,
    "~bind": (codecs) => ({ ...handler, kind: "single", conversion: conversionFor(task, codecs) }),
  };
}

function requireFunction(run: unknown): void {
  if (typeof run !== "function") throw invalid("handler", `is of type ${typeof run}, but must be a function`);
}
