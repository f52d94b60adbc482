import { watch, type FSWatcher } from "node:fs";
import type { Millis } from "../../model/time.js";

const SHORTEST_PAUSE: Millis = 1;
const WATCH_FROM_PAUSE: Millis = 8;
const LONGEST_PAUSE: Millis = 250;

/**
 * Decides when to look for what other processes have written, since SQLite does not tell.
 *
 * It looks often while there is news, and ever less often while there is none. In a quiet spell it also watches the
 * write-ahead log, whose first change makes it look often again. That change comes a little before its commit can be
 * read, and some file systems report none, so the watch only ever hastens the timer.
 */
export class Lookout {
  readonly #log: string;
  readonly #look: () => boolean;
  #timer: NodeJS.Timeout | undefined;
  #watcher: FSWatcher | undefined;

  /** `look` returns whether there was news. */
  constructor(log: string, look: () => boolean) {
    this.#log = log;
    this.#look = look;
    this.#pause(SHORTEST_PAUSE);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#unwatch();
  }

  #pause(pause: Millis): void {
    clearTimeout(this.#timer);
    if (pause < WATCH_FROM_PAUSE) this.#unwatch();
    else this.#watcher ??= this.#watch();
    this.#timer = setTimeout(() => {
      this.#pause(this.#look() ? SHORTEST_PAUSE : Math.min(pause * 2, LONGEST_PAUSE));
    }, pause);
  }

  #watch(): FSWatcher | undefined {
    try {
      return watch(this.#log, this.#pause.bind(this, SHORTEST_PAUSE)).on("error", this.#unwatch.bind(this));
    } catch {
      return undefined;
    }
  }

  #unwatch(): void {
    this.#watcher?.close();
    this.#watcher = undefined;
  }
}
