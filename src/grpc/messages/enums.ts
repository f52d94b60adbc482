import { CatchUp } from "../../gen/baton/v1/schedule_service.js";
import { BackoffStrategy, ErrorKind, Priority, TaskState } from "../../gen/baton/v1/task.js";
import { RevocationReason } from "../../gen/baton/v1/worker_service.js";
import { invalid } from "../../model/errors.js";
import { required } from "./scalars.js";

/** The words for a protobuf enum. Its zero, "unspecified", has no word and stands for `undefined`. */
class Words<Word extends string, Value extends number> {
  readonly #unspecified: Value;
  readonly #values: Readonly<Record<Word, Value>>;
  readonly #words = new Map<number, Word>();

  constructor(unspecified: Value, values: Readonly<Record<Word, Value>>) {
    this.#unspecified = unspecified;
    this.#values = values;
    for (const word in values) this.#words.set(values[word], word);
  }

  encode(word: Word | undefined, field: string): Value {
    if (word === undefined) return this.#unspecified;
    if (Object.hasOwn(this.#values, word)) return this.#values[word];
    throw invalid(field, `is ${JSON.stringify(word)}, but must be one of ${[...this.#words.values()].join(", ")}`);
  }

  decode(value: number, field: string): Word | undefined {
    const word = this.#words.get(value);
    if (word !== undefined || value === 0) return word;
    const known = [...this.#words].map(([number, name]) => `${number} (${name})`);
    throw invalid(field, `is ${value}, but must be one of ${known.join(", ")}`);
  }

  decodeRequired(value: number, field: string): Word {
    return required(this.decode(value, field), field);
  }
}

const final = { succeeded: TaskState.SUCCEEDED, failed: TaskState.FAILED, cancelled: TaskState.CANCELLED };

export const finalStates = new Words(TaskState.UNSPECIFIED, final);
export const chainStates = new Words(TaskState.UNSPECIFIED, { running: TaskState.RUNNING, ...final });
export const eventStates = new Words(TaskState.UNSPECIFIED, { retrying: TaskState.RETRYING, ...final });
export const taskStates = new Words(TaskState.UNSPECIFIED, {
  scheduled: TaskState.SCHEDULED,
  waiting: TaskState.WAITING,
  queued: TaskState.QUEUED,
  running: TaskState.RUNNING,
  retrying: TaskState.RETRYING,
  ...final,
});

export const priorities = new Words(Priority.UNSPECIFIED, {
  critical: Priority.CRITICAL,
  high: Priority.HIGH,
  normal: Priority.NORMAL,
  low: Priority.LOW,
  bulk: Priority.BULK,
});

export const backoffStrategies = new Words(BackoffStrategy.UNSPECIFIED, {
  exponential: BackoffStrategy.EXPONENTIAL,
  linear: BackoffStrategy.LINEAR,
  fixed: BackoffStrategy.FIXED,
});

export const errorKinds = new Words(ErrorKind.UNSPECIFIED, {
  handler: ErrorKind.HANDLER,
  timeout: ErrorKind.TIMEOUT,
  worker_lost: ErrorKind.WORKER_LOST,
  no_handler: ErrorKind.NO_HANDLER,
  expired: ErrorKind.EXPIRED,
  upstream: ErrorKind.UPSTREAM,
  cancelled: ErrorKind.CANCELLED,
});

export const catchUps = new Words(CatchUp.UNSPECIFIED, {
  latest: CatchUp.LATEST,
  none: CatchUp.NONE,
  all: CatchUp.ALL,
});

export const revocationReasons = new Words(RevocationReason.UNSPECIFIED, {
  cancelled: RevocationReason.CANCELLED,
  timeout: RevocationReason.TIMEOUT,
  lease_lost: RevocationReason.LEASE_LOST,
});
