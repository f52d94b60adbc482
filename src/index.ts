// The public surface of `baton-queue`. What is not exported here may change.

// Connecting
export type { HealthCheck } from "./api/api.js";
export type { Baton } from "./client/baton.js";
export { connect, type ConnectOptions } from "./client/connect.js";
export type { BackendTarget, ClientTls } from "./client/open.js";
export type { EngineListener, TaskEvent } from "./engine/events.js";
export type { Logger } from "./ports/logger.js";

// Tasks and chains
export type { AddChainOptions, AddManyOptions, AddOptions } from "./client/adding.js";
export type { Time } from "./client/arguments.js";
export type { TaskCallbacks } from "./client/callbacks.js";
export type { ChainHandle } from "./client/chain-handle.js";
export { type Chain, chain, type StepOptions } from "./client/chain.js";
export type { FailedOutcome, Outcome, SucceededOutcome } from "./model/outcome.js";
export type { TaskHandle } from "./client/task-handle.js";
export type { BackoffOptions, TaskDefaults, TaskOptions, UniqueOptions } from "./client/task-options.js";
export {
  defineTask,
  type DefinitionOptions,
  type TaskCall,
  type TaskDefinition,
  type TaskSignature,
} from "./client/task.js";
export type { ResultOptions, WatchOptions } from "./client/waits.js";
export type { Duration } from "./model/duration.js";
export type { BackoffStrategy, CatchUp, ConcurrencyKey, Priority, Tags } from "./model/spec.js";

// Codecs
export { bytes } from "./client/codecs.js";
export { json } from "./client/json.js";
export type { Codec } from "./model/codec.js";

// Running tasks
export { catchAll, type CatchAllOptions, type Handlers, type TaskHandler } from "./client/handlers.js";
export type { BatchHandlerFunction, HandlerFunction, HandlerOf } from "./client/task.js";
export type { AttemptFacts, Context } from "./worker/context.js";
export { type AbortCode, AbortReason, PermanentError, RetryAfterError, Snooze } from "./worker/errors.js";
export type { AttemptEnd, WorkerListener } from "./worker/events.js";
export type {
  BackoffFunction,
  BatchItem,
  BatchOptions,
  HandlerOptions,
  Middleware,
  ThreadEntry,
} from "./worker/handler.js";
export type { CloseOptions, WorkerOptions, WorkerQueue } from "./worker/options.js";
export type { Worker } from "./worker/worker.js";

// Inspecting and controlling
export type { ChainFilter, Chains, TaskFilter, Tasks, Workers, WorkerStatus } from "./client/listings.js";
export type { QueueEvent, QueueOptions, Queues, QueueStatus } from "./client/queues.js";
export type {
  PreviewOptions,
  ScheduleOptions,
  SchedulePreview,
  Schedules,
  ScheduleStatus,
  ScheduleTarget,
} from "./client/schedules.js";
export type { ChainStatus, ErrorStatus, ProgressStatus, StepStatus, TaskStatus } from "./client/status.js";
export type { ChainState, ErrorKind, TaskError, TaskState } from "./model/state.js";

// Errors
export { TaskFailedError } from "./client/task-failed-error.js";
export { BatonError, type ErrorCode } from "./model/errors.js";
