import { SECOND, type Millis } from "../../model/time.js";
import type { Message } from "../../ports/broker.js";
import { systemClock } from "../../ports/clock.js";
import type { BackendOptions } from "../backend.js";
import { WaitingRoom } from "../waiting-room.js";
import { Database } from "./database.js";
import type { Dialect } from "./dialect.js";
import { HintReader } from "./hint-reader.js";
import { Routine } from "./routine.js";

/** Covers a notification that was lost. */
const POLL_BEHIND_DOORBELL: Millis = SECOND;

/** What a broker and a store share: the database, and one lookout for news, however many queues are waited on. */
export class SqlConnection {
  readonly name: string;
  readonly database: Database;
  readonly room = new WaitingRoom({ clock: systemClock });
  readonly #dialect: Dialect;
  #hints: HintReader | undefined;
  #lookout: Routine | undefined;

  constructor(dialect: Dialect, options: BackendOptions) {
    this.name = dialect.name;
    this.database = new Database(dialect, options);
    this.#dialect = dialect;
  }

  /** Starts looking out for hints, and for messages on the queues that receives wait on. */
  watch(): void {
    if (this.#lookout) return;
    const { doorbell, settings } = this.#dialect;
    const pause = (): Millis => (doorbell?.isListening() ? POLL_BEHIND_DOORBELL : settings.poll);
    const lookout = (this.#lookout = new Routine(() => this.#look(), pause));
    doorbell?.listen({ look: () => lookout.hasten(), ready: (queue) => this.room.wake(queue) });
  }

  listen(listener: (hint: string) => void): HintReader {
    this.#hints = new HintReader(this.database, listener);
    this.watch();
    return this.#hints;
  }

  /** Says that these messages have been stored. */
  announce(messages: readonly Message[]): void {
    if (messages.length === 0) return;
    const queues = new Set(messages.map(({ queue }) => queue));
    for (const queue of queues) this.room.wake(queue);
    this.#dialect.doorbell?.ring(queues);
  }

  /** Lets a process that adds a task and closes at once still wake a worker. */
  async flush(): Promise<void> {
    await this.#dialect.doorbell?.flush();
  }

  close(): void {
    this.#lookout?.stop();
    this.#dialect.doorbell?.close();
    this.database.close();
  }

  async #look(): Promise<void> {
    await this.#hints?.read();
    const { queues } = this.room;
    if (queues.length === 0) return;
    for (const queue of await this.database.run(({ messages }) => messages.filled(queues))) this.room.wake(queue);
  }
}
