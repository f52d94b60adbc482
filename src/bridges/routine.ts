import { messageOf } from "../model/errors.js";
import { SECOND, type Millis } from "../model/time.js";
import { sleep, systemClock } from "../ports/clock.js";
import type { Logger } from "../ports/logger.js";

export interface RoutineOptions {
  /** What it does, for the log: "take jobs from emails". */
  readonly duty: string;
  /** One round. Answers whether there may be more to do at once. */
  readonly round: () => Promise<boolean>;
  /** The pause after a round that left nothing to do. */
  readonly rest: Millis;
}

const PAUSE_AFTER_FAULT: Millis = SECOND;

/** Does one duty again and again until `signal` fires, and outlasts every fault. */
export class Routine {
  /** Resolves once the last round has ended. */
  readonly ended: Promise<void>;
  #woken = new AbortController();

  constructor(options: RoutineOptions, { logger, signal }: { readonly logger: Logger; readonly signal: AbortSignal }) {
    signal.addEventListener("abort", () => this.wake(), { once: true });
    this.ended = this.#run(options, logger, signal);
  }

  /** Cuts the pause short, or skips the next one. */
  wake(): void {
    this.#woken.abort();
  }

  async #run({ duty, round, rest }: RoutineOptions, logger: Logger, signal: AbortSignal): Promise<void> {
    let fault: string | undefined;
    while (!signal.aborted) {
      if (this.#woken.signal.aborted) this.#woken = new AbortController();
      try {
        const more = await round();
        if (fault !== undefined) logger.info({}, `can ${duty} again`);
        fault = undefined;
        if (!more) await sleep(systemClock, rest, this.#woken.signal);
      } catch (error) {
        if (fault !== messageOf(error))
          logger.warn({ error: messageOf(error) }, `cannot ${duty}, and will keep trying`);
        fault = messageOf(error);
        await sleep(systemClock, PAUSE_AFTER_FAULT, signal);
      }
    }
  }
}
