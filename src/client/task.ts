import { refuseUnknown } from "../model/check/options.js";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Codec } from "../model/codec.js";
import { invalid } from "../model/errors.js";
import type { Context } from "../worker/context.js";
import type { BatchItem, BatchOptions, HandlerOptions, ThreadEntry } from "../worker/handler.js";
import { type CodecChoice, listCodecs } from "./codecs.js";
import { batchHandler, singleHandler, type TaskHandler, threadHandler } from "./handlers.js";
import { Shape } from "./shape.js";
import {
  applyOptions,
  DEFAULT_KEYS,
  OPTION_KEYS,
  type Settings,
  type TaskDefaults,
  type TaskOptions,
} from "./task-options.js";

type Eventually<Value> = Value | Promise<Value>;

/** What the library needs to know of a task. A key that starts with `~` is Baton's own, and not for users. */
export interface Blueprint {
  readonly name: string;
  /** @internal */
  readonly input: Shape;
  /** @internal */
  readonly output: Shape;
  /** @internal */
  readonly settings: Settings;
}

/** A definition, as seen by those who add its tasks: anything that takes a `Payload` and gives a `Result`. */
export interface TaskSignature<in Payload = never, out Result = unknown, out Returned = unknown> {
  readonly name: string;
  readonly "~task": Blueprint;
  /** Exists only for the compiler. */
  readonly "~types"?: { readonly take: (payload: Payload) => void; readonly result: Result; readonly pass: Returned };
}

/** A task with its payload and options, ready to be added, scheduled or put in a chain. */
export interface TaskCall<out Result = unknown, out Returned = unknown> {
  readonly "~call": Blueprint;
  readonly payload: unknown;
  /** Exists only for the compiler. */
  readonly "~types"?: { readonly result: Result; readonly pass: Returned };
}

/** What can come after a `Value`: a definition that takes it, a plain name, or a call, which has its own payload. */
export type Follower<Value, Result = unknown, Returned = unknown> =
  TaskSignature<Value, Result, Returned> | TaskCall<Result, Returned> | string;

/** The payload may be left out where `undefined` would do. */
export type PayloadAnd<Payload, Options> = undefined extends Payload
  ? [payload?: Payload, options?: Options]
  : [payload: Payload, options?: Options];

export type HandlerFunction<Received = unknown, Returned = unknown> = (
  payload: Received,
  context: Context,
) => Eventually<Returned>;

/** Gives each item its result, or an `Error` to fail it alone. Where results may be `undefined`, it may give nothing. */
export type BatchHandlerFunction<Received = unknown, Returned = unknown> = (
  items: BatchItem<Received>[],
) => Eventually<readonly (Returned | Error)[]> | (undefined extends Returned ? Promise<void> | undefined : never);

/**
 * Callers send a `Payload` and get a `Result`. The handler gets a `Received` and gives a `Returned`, which differ from
 * those only where a schema transforms.
 */
export interface TaskDefinition<
  Payload = unknown,
  Result = unknown,
  Received = Payload,
  Returned = Result,
> extends TaskSignature<Payload, Result, Returned> {
  /** Binds a payload and options. Nothing is checked against the schema, or stored, until the call is added. */
  with(...payloadAndOptions: PayloadAnd<Payload, TaskOptions>): TaskCall<Result, Returned>;
  /** The same definition with other defaults. */
  withOptions(defaults: TaskDefaults): TaskDefinition<Payload, Result, Received, Returned>;
  handler(run: HandlerFunction<Received, Returned>, options?: HandlerOptions): TaskHandler;
  /** Runs up to `size` tasks in one call. */
  batchHandler(run: BatchHandlerFunction<Received, Returned>, options: BatchOptions & HandlerOptions): TaskHandler;
  /** Runs a module's export in a worker thread, where a timeout or a cancel really stops it. */
  threadHandler(entry: string | URL | ThreadEntry, options?: HandlerOptions): TaskHandler;
}

/** The function that handles a definition, for one that is written apart from it. */
export type HandlerOf<Definition extends Pick<TaskDefinition<never, unknown, never>, "name"> & { handler: unknown }> =
  Definition["handler"] extends (run: infer Run) => TaskHandler ? Run : never;

export interface DefinitionOptions<Payload, Result, Received, Returned> extends TaskDefaults {
  /** A schema for the payload, or a codec whose type is the payload's. */
  readonly input?: StandardSchemaV1<Payload, Received> | Codec<Payload>;
  /** The same for the result. */
  readonly output?: StandardSchemaV1<Returned, Result> | Codec<Result>;
  /** For the payload, the result and checkpoints. Default: the connection's. */
  readonly codec?: CodecChoice;
}

/**
 * Describes a kind of task for both those who add it and those who run it. Types come from `input` and `output`, or
 * are given as `defineTask<Payload, Result>(name)`.
 */
export function defineTask<Payload = unknown, Result = unknown, Received = Payload, Returned = Result>(
  name: string,
  options: DefinitionOptions<Payload, Result, Received, Returned> = {},
): TaskDefinition<NoInfer<Payload>, NoInfer<Result>, NoInfer<Received>, NoInfer<Returned>> {
  if (typeof name !== "string" || name === "") throw invalid("name", "must be a string that is not empty");
  refuseUnknown(options, ["input", "output", "codec", ...DEFAULT_KEYS]);
  const codecs = listCodecs(options.codec);
  return define({
    name,
    input: new Shape(options.input, codecs, "input"),
    output: new Shape(options.output, codecs, "output"),
    settings: applyOptions({}, options),
  });
}

function define<Payload, Result, Received, Returned>(
  blueprint: Blueprint,
): TaskDefinition<Payload, Result, Received, Returned> {
  return {
    name: blueprint.name,
    "~task": blueprint,
    with: (payload?: unknown, options?: TaskOptions) => ({ "~call": adjust(blueprint, options), payload }),
    withOptions: (defaults) => define(adjust(blueprint, defaults, DEFAULT_KEYS)),
    handler: (run, options) => singleHandler(blueprint, run, options),
    batchHandler: (run, options) => batchHandler(blueprint, run, options),
    threadHandler: (entry, options) => threadHandler(blueprint, entry, options),
  };
}

const UNDECLARED = new Shape(undefined, [], "input");
const NO_SETTINGS = applyOptions({}, {});

export function isCall(value: unknown): value is TaskCall {
  return typeof value === "object" && value !== null && "~call" in value;
}

export function blueprintOf(task: TaskSignature | TaskCall | string, field: string): Blueprint {
  if (typeof task === "string") return { name: task, input: UNDECLARED, output: UNDECLARED, settings: NO_SETTINGS };
  if (isCall(task)) return task["~call"];
  if (isDefinition(task)) return task["~task"];
  throw invalid(field, "must be a definition from defineTask, or a task's name");
}

function isDefinition(value: unknown): boolean {
  return typeof value === "object" && value !== null && "~task" in value;
}

/** `known` lists the options that are allowed here, which may include some that are not a task's. */
export function adjust(
  blueprint: Blueprint,
  options: TaskOptions | undefined,
  known: readonly string[] = OPTION_KEYS,
): Blueprint {
  if (options === undefined) return blueprint;
  refuseUnknown(options, known);
  return { ...blueprint, settings: applyOptions(blueprint.settings, options) };
}

/** The same task, bound to the same payload if it had one, with `options` laid over its own. */
export function adjustFollower(
  task: Follower<never>,
  options: TaskOptions | undefined,
  field: string,
): TaskSignature | TaskCall {
  const blueprint = adjust(blueprintOf(task, field), options);
  return isCall(task) ? { "~call": blueprint, payload: task.payload } : { name: blueprint.name, "~task": blueprint };
}
