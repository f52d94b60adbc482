import { BusySet } from "../../model/busy-map.js";
import { BatonError } from "../../model/errors.js";
import { SECOND, type Millis } from "../../model/time.js";
import { explain, isRefusal, ReplyLost } from "./failures.js";
import { isCluster, type RedisClient, type RedisTarget } from "./target.js";

export interface LinkOptions {
  /** Runs on every new connection, before any call may use it. */
  readonly prepare: (client: RedisClient) => Promise<unknown>;
  /** Runs now and then, so that an idle connection that has died is noticed. */
  readonly heartbeat: (client: RedisClient) => Promise<unknown>;
}

type Reject = (error: BatonError) => void;

/** Silence is counted in ticks and not by the clock, so that a blocked event loop is not taken for a dead server. */
const TICKS_PER_TIMEOUT = 5;
const LONGEST_PAUSE: Millis = SECOND;

/** One connection to Redis, replaced whenever it breaks or falls silent. No call outlives the connection it was made on. */
export class Link {
  readonly #target: RedisTarget;
  readonly #options: LinkOptions;
  readonly #watchdog: NodeJS.Timeout;
  /** Oldest first. */
  readonly #inFlight = new BusySet<Reject>();
  #client: RedisClient | undefined;
  #ready = false;
  /** Why there is no connection. Until the first attempt has ended there is no reason yet, and calls wait for it. */
  #failure: BatonError | undefined;
  readonly #firstAttempt: Promise<void>;
  #failedAttempts = 0;
  #redial: NodeJS.Timeout | undefined;
  #watched: Reject | undefined;
  #ticks = 0;

  constructor(target: RedisTarget, options: LinkOptions) {
    this.#target = target;
    this.#options = options;
    this.#watchdog = setInterval(this.#tick.bind(this), target.timeout / TICKS_PER_TIMEOUT);
    this.#firstAttempt = this.#connect();
  }

  /** Rejects with `ReplyLost` if the work may have taken effect, and with a plain `BatonError` if it did not. */
  call<T>(work: (client: RedisClient) => Promise<T>): Promise<T> {
    if (this.#ready && this.#client) return this.#track(this.#client, work);
    if (this.#failure) return Promise.reject(new BatonError(this.#failure.code, this.#failure.message));
    return this.#firstAttempt.then(() => this.call(work));
  }

  close(): void {
    this.#drop(this.#client, new BatonError("unavailable", `The connection to ${this.#target.name} is closed`));
    clearInterval(this.#watchdog);
    clearTimeout(this.#redial);
  }

  async #connect(): Promise<void> {
    const client = (this.#client = this.#target.dial(this.#failedAttempts));
    // The driver reports the cause as an event, and then only that the connection closed.
    let cause: unknown;
    const lost = (error: unknown): void => {
      this.#drop(client, explain(this.#target.name, cause ?? error));
    };
    client.on("error", (error) => (cause ??= error));
    client.on("end", () => {
      lost(new Error("the connection closed"));
    });
    try {
      await this.#track(client, async () => {
        await client.connect().catch(lost);
        if (this.#client === client) await this.#options.prepare(client);
      });
      if (this.#client !== client) return;
      [this.#ready, this.#failedAttempts, cause] = [true, 0, undefined];
    } catch (error) {
      lost(error);
    }
  }

  #track<T>(client: RedisClient, work: (client: RedisClient) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject: Reject) => {
      const answer = work(client);
      this.#inFlight.add(reject);
      answer.then(
        (value) => {
          this.#inFlight.delete(reject);
          resolve(value);
        },
        (error: unknown) => {
          this.#inFlight.delete(reject);
          const failure = explain(this.#target.name, error);
          reject(failure);
          if (this.#ready && this.#client === client) this.#recover(client, error, failure);
        },
      );
    });
  }

  #recover(client: RedisClient, error: unknown, failure: BatonError): void {
    // Baton's own checks throw a BatonError, when the server has stopped being fit for use.
    if (error instanceof BatonError) this.#drop(client, failure);
    else if (failure.code !== "unavailable") return;
    // One node's trouble is no reason to break off calls to the others.
    else if (isCluster(client)) client.refreshSlotsCache();
    else if (!isRefusal(error) || failure.message.includes("READONLY")) this.#drop(client, failure);
  }

  /** Calls fail with `reason` until a new connection is prepared. */
  #drop(client: RedisClient | undefined, reason: BatonError): void {
    if (!client || client !== this.#client) return;
    [this.#client, this.#ready, this.#failure] = [undefined, false, reason];
    client.disconnect();
    for (const reject of this.#inFlight.values()) reject(new ReplyLost(reason.message));
    this.#inFlight.clear();
    const pause = Math.min(LONGEST_PAUSE, 25 * 2 ** this.#failedAttempts++) * (0.5 + Math.random() / 2);
    this.#redial = setTimeout(() => void this.#connect(), pause);
  }

  #tick(): void {
    const { oldest } = this.#inFlight;
    this.#ticks = oldest === this.#watched ? this.#ticks + 1 : 0;
    this.#watched = oldest;
    if (this.#ticks < TICKS_PER_TIMEOUT) return;
    this.#ticks = 0;
    const { name, timeout } = this.#target;
    const silence = `${name} did not answer within ${String(timeout)} ms`;
    if (oldest) this.#drop(this.#client, new BatonError("unavailable", silence));
    // A failed heartbeat has already replaced the connection, if that can help.
    else this.call(this.#options.heartbeat).catch(() => undefined);
  }
}
