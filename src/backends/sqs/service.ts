import type { SQSClient } from "@aws-sdk/client-sqs";
import { formatDuration } from "../../model/duration.js";
import { BatonError, messageOf, type ErrorCode } from "../../model/errors.js";
import type { Millis } from "../../model/time.js";
import { systemClock } from "../../ports/clock.js";
import type { SqsTarget } from "./target.js";

export type Call<T> = (client: SQSClient, options: { abortSignal: AbortSignal }) => Promise<T>;

/** By the name of the SDK's error. */
const DIAGNOSES: readonly (readonly [RegExp, ErrorCode, string])[] = [
  [
    /Credential|InvalidClientToken|UnrecognizedClient|Signature|InvalidSecurity|ExpiredToken/,
    "failed_precondition",
    "did not get valid credentials",
  ],
  [/AccessDenied|NotAuthorized/, "failed_precondition", "denies these credentials a permission that Baton needs"],
  [/Throttl|OverLimit|RequestLimit/, "unavailable", "is limiting the rate of calls"],
  [/QueueDoesNotExist|QueueDeletedRecently/, "unavailable", "has lost a queue, which Baton will create again"],
];

/** Gives each call a deadline, and each failure one clear line. */
export class SqsService {
  readonly name: string;
  readonly #client: SQSClient;
  readonly #timeout: Millis;
  readonly #calls = new Set<AbortController>();
  #closed = false;

  constructor({ name, connect, timeout }: SqsTarget) {
    this.name = name;
    this.#client = connect();
    this.#timeout = timeout;
  }

  /** `wait` is how long the call asks the service to wait. */
  async call<T>(call: Call<T>, wait: Millis = 0): Promise<T> {
    if (this.#closed) throw new BatonError("unavailable", `The connection to ${this.name} is closed`);
    const controller = new AbortController();
    const deadline = wait + this.#timeout;
    const cancel = systemClock.after(deadline, () => controller.abort(`no answer in ${formatDuration(deadline)}`));
    this.#calls.add(controller);
    try {
      return await call(this.#client, { abortSignal: controller.signal });
    } catch (error) {
      throw this.#explain(controller.signal.aborted ? controller.signal.reason : error);
    } finally {
      cancel();
      this.#calls.delete(controller);
    }
  }

  close(): void {
    this.#closed = true;
    for (const controller of this.#calls) controller.abort("the connection was closed");
    this.#client.destroy();
  }

  #explain(error: unknown): BatonError {
    const name = error instanceof Error ? error.name : "";
    const refused = error instanceof Error && "$fault" in error && error.$fault === "client";
    const [, code, problem] =
      DIAGNOSES.find(([pattern]) => pattern.test(name)) ??
      (refused ? [name, "failed_precondition", "refused a call"] : [name, "unavailable", "cannot be reached"]);
    const [detail = ""] = messageOf(error instanceof AggregateError ? error.errors[0] : error).split("\n");
    return new BatonError(code, `${this.name} ${problem} (${detail.slice(0, 300)})`, { cause: error });
  }
}

export function isMissingQueue(error: unknown): boolean {
  return error instanceof Error && error.cause instanceof Error && error.cause.name === "QueueDoesNotExist";
}
