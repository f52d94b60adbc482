import { SECOND } from "../../model/time.js";
import { systemClock } from "../../ports/clock.js";
import type { Database } from "./database.js";
import type { HintRow } from "./dialect.js";

export const HINTS_KEPT_SECONDS = 30;
const PAGE = 100;
const MOST_MISSING = 500;

/**
 * Follows the table of hints. A row gets its id when it is written and shows when it is committed, which in a user's
 * transaction can be much later. So each id that was passed over is asked for again, for as long as hints are kept.
 */
export class HintReader {
  readonly #database: Database;
  readonly #listener: (hint: string) => void;
  /** When each was passed over, oldest first. */
  readonly #missing = new Map<number, number>();
  #started: Promise<void> | undefined;
  #last = 0;

  constructor(database: Database, listener: (hint: string) => void) {
    this.#database = database;
    this.#listener = listener;
  }

  /** Resolves once every hint that is sent from now on will be heard. */
  start(): Promise<void> {
    return (this.#started ??= this.#orStartOver(async () => {
      this.#last = await this.#database.run(({ hints }) => hints.last());
    }));
  }

  /** One call at a time. */
  async read(): Promise<void> {
    await this.start();
    await this.#orStartOver(async () => {
      let rows: HintRow[];
      do {
        this.#forgetOld();
        const query = { after: this.#last, missing: [...this.#missing.keys()], limit: PAGE };
        rows = await this.#database.run(({ hints }) => hints.read(query));
        for (const row of rows) this.#hear(row);
      } while (rows.length === PAGE);
    });
  }

  /** After a fault the server may be another, whose ids are behind. */
  async #orStartOver(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.#started = undefined;
      throw error;
    }
  }

  #hear({ id, lines }: HintRow): void {
    const now = systemClock.elapsed();
    for (let gap = Math.max(this.#last + 1, id - MOST_MISSING); gap < id; gap++) this.#missing.set(gap, now);
    this.#missing.delete(id);
    this.#last = Math.max(this.#last, id);
    for (const hint of lines.split("\n")) this.#listener(hint);
  }

  #forgetOld(): void {
    const oldest = systemClock.elapsed() - HINTS_KEPT_SECONDS * SECOND;
    for (const [id, since] of this.#missing) {
      if (since > oldest && this.#missing.size <= MOST_MISSING) return;
      this.#missing.delete(id);
    }
  }
}
