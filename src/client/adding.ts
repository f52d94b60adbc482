import type { Added, AddOptions as ApiAddOptions } from "../api/tasks.js";
import { refuseUnknown } from "../model/check/options.js";
import { checkTask } from "../model/check/task.js";
import type { Duration } from "../model/duration.js";
import { BatonError, invalid } from "../model/errors.js";
import { LIMITS, MIB } from "../model/limits.js";
import type { ChainSpec, TaskSpec } from "../model/spec.js";
import { type Millis, MINUTE } from "../model/time.js";
import { tracedAdds } from "../telemetry/tracing.js";
import { checkCallbacks, runCallbacks, type TaskCallbacks } from "./callbacks.js";
import { type ChainHandle, StoredChain } from "./chain-handle.js";
import type { Chain } from "./chain.js";
import type { Session } from "./session.js";
import { SpecWriter } from "./specs.js";
import { StoredTask, type TaskHandle } from "./task-handle.js";
import { OPTION_KEYS, optionalDuration, type TaskOptions } from "./task-options.js";
import { adjust, type Blueprint, type TaskCall } from "./task.js";

/** What belongs to the act of adding, and is not stored. */
export interface DeliveryOptions {
  /**
   * Your connection to the store's database, in an open transaction. What is added exists only if that commits, so
   * wait for a result only after the commit.
   */
  readonly transaction?: unknown;
  /** Says that `result()` is about to be called, so that even with no retention the outcome is kept until then. */
  readonly watch?: boolean;
}

export interface AddOptions<Result = unknown> extends TaskOptions, DeliveryOptions {
  /** Callbacks in this process. For a fallback, which outlives it, see `onFailure`. */
  readonly on?: TaskCallbacks<Result>;
}

export type AddManyOptions<Result = unknown> = Omit<AddOptions<Result>, "id">;

export interface AddChainOptions extends DeliveryOptions {
  /** Makes adding safe to repeat, like a task's id. */
  readonly id?: string;
  /** How long the chain is kept after it has succeeded. Default 1 day. */
  readonly retention?: Duration;
  /** How long the chain is kept after it has failed or been cancelled. Default 14 days. */
  readonly failureRetention?: Duration;
}

const TIME_TO_GATHER: Millis = MINUTE;

/** Half of what a server takes in one request, which leaves room for the tasks' other fields. */
const PAYLOADS_PER_BATCH = 32 * MIB;

const ADD_KEYS: readonly string[] = [...OPTION_KEYS, "transaction", "watch", "on"];
const ADD_MANY_KEYS = ADD_KEYS.filter((key) => key !== "id");

export async function addTask<Result>(
  session: Session,
  call: TaskCall,
  options: AddOptions<Result> | undefined,
): Promise<TaskHandle<Result>> {
  const task = adjust(call["~call"], options, ADD_KEYS);
  const delivery = options && toDelivery(options);
  const writer = new SpecWriter(session.codecs);
  const spec = writer.task(task, call.payload, "");
  if (writer.pending.length > 0) await Promise.all(writer.pending);
  return handleFor(session, await tracedAdds(session.api).addTask(spec, delivery), task, options?.on);
}

/** `calls` may share one blueprint, and then share the work of laying `options` over it. */
export async function addTasks<Result>(
  session: Session,
  calls: readonly TaskCall[],
  options: AddManyOptions<Result> | undefined,
): Promise<TaskHandle<Result>[]> {
  const delivery = options && toDelivery(options);
  const writer = new SpecWriter(session.codecs);
  const tasks: Blueprint[] = [];
  const specs = calls.map((call, index) => {
    const shared = call["~call"] === calls[index - 1]?.["~call"] ? tasks.at(-1) : undefined;
    const task = shared ?? adjust(call["~call"], options, ADD_MANY_KEYS);
    tasks.push(task);
    return writer.task(task, call.payload, `tasks[${index}].`);
  });
  if (writer.pending.length > 0) await Promise.all(writer.pending);

  const handles: TaskHandle<Result>[] = [];
  for (const batch of toBatches(specs)) {
    const added = await tracedAdds(session.api)
      .addTasks(batch, delivery)
      .catch((error: unknown) => {
        throw handles.length === 0 ? error : partlyAdded(error, handles.length);
      });
    for (const one of added) handles.push(handleFor(session, one, tasks[handles.length], options?.on));
  }
  return handles;
}

export async function addChain<Result>(
  session: Session,
  chain: Chain<Result, unknown>,
  options: AddChainOptions = {},
): Promise<ChainHandle<Result>> {
  refuseUnknown(options, ["id", "retention", "failureRetention", "transaction", "watch"]);
  const { last } = chain["~chain"];
  const spec = { ...(await chainSpec(session, chain, options)), id: options.id };
  const added = await tracedAdds(session.api).addChain(
    last.yields === "result" ? spec : keepLastStep(spec),
    toDelivery(options),
  );
  return new StoredChain(session, added, last);
}

/** A chain's record holds no list of results. Its handle reads them from the tasks, so those must outlast the end. */
function keepLastStep(spec: ChainSpec): ChainSpec {
  const kept = (retention: Millis | undefined): Millis | undefined =>
    retention === undefined ? undefined : Math.max(retention, TIME_TO_GATHER);
  const last = spec.steps.slice(-1).map((step) => ({
    ...step,
    tasks: step.tasks.map((task) => ({
      ...task,
      retention: kept(task.retention ?? spec.retention),
      failureRetention: kept(task.failureRetention ?? spec.failureRetention),
    })),
  }));
  return { ...spec, steps: [...spec.steps.slice(0, -1), ...last] };
}

export async function chainSpec(
  session: Session,
  chain: Pick<Chain, "~chain">,
  options: AddChainOptions,
): Promise<ChainSpec> {
  const writer = new SpecWriter(session.codecs);
  const spec = {
    ...writer.chain(chain["~chain"]),
    retention: optionalDuration(options.retention, "retention"),
    failureRetention: optionalDuration(options.failureRetention, "failureRetention"),
  };
  await Promise.all(writer.pending);
  return spec;
}

function toDelivery({ transaction, watch, on }: AddOptions<never>): ApiAddOptions {
  if (on === undefined) return { transaction, watch };
  checkCallbacks(on);
  if (transaction !== undefined) {
    throw invalid("on", "cannot be used with a transaction, which may never commit: call result() after the commit");
  }
  return { watch: true };
}

/** The engine checks one batch at a time, so where there are several, its check is run on them all beforehand. */
function toBatches(specs: readonly TaskSpec[]): (readonly TaskSpec[])[] {
  const batches: TaskSpec[][] = [];
  let batch: TaskSpec[] | undefined;
  let room = 0;
  for (const spec of specs) {
    const bytes = (spec.payload?.length ?? 0) + (spec.onFailure?.payload?.length ?? 0);
    if (batch === undefined || bytes > room || batch.length === LIMITS.tasksPerAdd) {
      batches.push((batch = []));
      room = PAYLOADS_PER_BATCH;
    }
    batch.push(spec);
    room -= bytes;
  }
  if (batches.length > 1) specs.forEach((spec, index) => checkTask(spec, `tasks[${index}].`));
  return batches;
}

function partlyAdded(error: unknown, count: number): unknown {
  if (!(error instanceof BatonError)) return error;
  return new BatonError(error.code, `the first ${count} tasks were added, and then: ${error.message}`, {
    cause: error,
  });
}

function handleFor<Result>(
  session: Session,
  added: Added,
  task: Blueprint | undefined,
  on: TaskCallbacks<Result> | undefined,
): TaskHandle<Result> {
  const handle = new StoredTask<Result>(session, added, task);
  if (on !== undefined) void runCallbacks(session, handle, on);
  return handle;
}
