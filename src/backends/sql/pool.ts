import { BusySet } from "../../model/busy-map.js";
import { formatDuration } from "../../model/duration.js";
import { BatonError } from "../../model/errors.js";
import type { Millis } from "../../model/time.js";
import { systemClock } from "../../ports/clock.js";
import type { Dialect, Link, Tables } from "./dialect.js";
import { DIAGNOSES, SqlFailure } from "./failure.js";

export type Work<T> = (tables: Tables) => Promise<T>;

/**
 * A bounded set of connections, made on demand. The drivers' own pools cannot do what the ports promise: end a call
 * whose server has gone silent, tell a call that was never sent from one that was, and close at once.
 */
export class Pool {
  readonly #dialect: Dialect;
  readonly #idle: Link[] = [];
  /** How to break off each call that has a connection. */
  readonly #running = new BusySet<(reason: Error) => void>();
  readonly #waiting = new Set<() => void>();
  #free: number;
  #closed = false;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
    this.#free = dialect.settings.connections;
  }

  async use<T>(work: Work<T>, timeout = this.#dialect.settings.timeout): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await this.#turn();
    try {
      if (this.#closed) throw new BatonError("unavailable", `The connection to ${this.#dialect.name} is closed`);
      return await this.#run(work, timeout);
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#free++;
    }
  }

  close(): void {
    this.#closed = true;
    this.#dropIdle();
    for (const interrupt of this.#running.values()) interrupt(new Error("the connection was closed"));
  }

  #turn(): Promise<void> {
    const { name, settings } = this.#dialect;
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#waiting.delete(start);
        cancel();
        resolve();
      };
      const cancel = systemClock.after(settings.timeout, () => {
        this.#waiting.delete(start);
        reject(new SqlFailure(name, DIAGNOSES.busy, `no connection came free in ${formatDuration(settings.timeout)}`));
      });
      this.#waiting.add(start);
    });
  }

  async #run<T>(work: Work<T>, timeout: Millis): Promise<T> {
    const link = this.#link();
    const call = { sent: false };
    let interrupt: (reason: Error) => void = () => undefined;
    // After the event loop has been blocked, timers run before sockets are read, and the answer may be waiting there.
    const cancel = systemClock.after(timeout, () => {
      systemClock.defer(() => interrupt(new Error(`no answer in ${formatDuration(timeout)}`)));
    });
    try {
      const result = await new Promise<T>((resolve, reject) => {
        this.#running.add((interrupt = reject));
        const send = (tables: Tables): Promise<T> => {
          call.sent = true;
          return work(tables);
        };
        link.tables.then(send).then(resolve, reject);
      });
      this.#keep(link);
      return result;
    } catch (error) {
      throw this.#failed(link, error, call);
    } finally {
      cancel();
      this.#running.delete(interrupt);
    }
  }

  #failed(link: Link, error: unknown, { sent }: { readonly sent: boolean }): SqlFailure {
    const diagnosis = this.#dialect.diagnose(error);
    const { fate } = diagnosis;
    // A refusal may come from a server that is no longer the primary, and the next connection may find the new one.
    if (!sent || fate === "lost" || fate === "refused") link.destroy();
    else this.#keep(link);
    // What took one connection has probably taken the others, and each would cost a call to find out.
    if (fate === "lost") this.#dropIdle();
    return new SqlFailure(this.#dialect.name, sent ? diagnosis : { ...diagnosis, fate: "refused" }, error);
  }

  #link(): Link {
    for (let link = this.#idle.pop(); link; link = this.#idle.pop()) {
      if (link.isAlive()) return link;
      link.destroy();
    }
    return this.#dialect.dial();
  }

  #keep(link: Link): void {
    if (this.#closed) link.destroy();
    else this.#idle.push(link);
  }

  #dropIdle(): void {
    for (const link of this.#idle.splice(0)) link.destroy();
  }
}
