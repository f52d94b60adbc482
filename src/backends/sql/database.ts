import { BatonError, quote } from "../../model/errors.js";
import type { Instant, Millis } from "../../model/time.js";
import { sleep, systemClock } from "../../ports/clock.js";
import type { BackendOptions } from "../backend.js";
import { FORMAT, type Dialect } from "./dialect.js";
import { fateOf } from "./failure.js";
import { Pool, type Work } from "./pool.js";

const MOST_TRIES = 20;
const LONGEST_PAUSE: Millis = 100;

/** Runs work on a namespace's tables: creates them on first use, and repeats what clashed with another transaction. */
export class Database {
  readonly dialect: Dialect;
  readonly #namespace: string;
  readonly #pool: Pool;
  #prepared: Promise<unknown> | undefined;

  constructor(dialect: Dialect, { namespace }: BackendOptions) {
    this.dialect = dialect;
    this.#namespace = namespace;
    this.#pool = new Pool(dialect);
  }

  async run<T>(work: Work<T>, timeout?: Millis): Promise<T> {
    await (this.#prepared ??= this.#prepare());
    try {
      return await this.#persist(work, timeout);
    } catch (error) {
      if (fateOf(error) === "no tables") this.#prepared = undefined;
      throw error;
    }
  }

  /** The server's time. It checks the format again, so a process stops once a newer one has changed the tables. */
  async ping(): Promise<Instant> {
    // A broker and a store ping together at the start, and must not race each other to create the tables.
    if (this.#prepared) await this.#prepared;
    const now = this.#prepare();
    this.#prepared ??= now;
    return now;
  }

  close(): void {
    this.#pool.close();
  }

  async #prepare(): Promise<Instant> {
    try {
      const found = await this.#persist(async ({ schema }) => {
        const existing = await schema.inspect();
        if (existing) return existing;
        await schema.create();
        return schema.inspect();
      });
      if (found?.format === FORMAT) return found.now;
      throw new BatonError(
        "failed_precondition",
        `${this.dialect.name} holds the namespace ${quote(this.#namespace)} in format ${String(found?.format)}, ` +
          `and this version of Baton reads format ${FORMAT}: upgrade Baton`,
      );
    } catch (error) {
      this.#prepared = undefined;
      throw error;
    }
  }

  async #persist<T>(work: Work<T>, timeout?: Millis): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#pool.use(work, timeout);
      } catch (error) {
        if (fateOf(error) !== "clashed" || tries === MOST_TRIES) throw error;
        await sleep(systemClock, Math.random() * Math.min(2 ** tries, LONGEST_PAUSE));
      }
    }
  }
}
