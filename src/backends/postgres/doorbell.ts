import { SECOND, type Millis } from "../../model/time.js";
import { sleep, systemClock } from "../../ports/clock.js";
import type { Doorbell, DoorbellListener } from "../sql/dialect.js";
import { textOf, type Server } from "./session.js";
import type { PostgresTarget } from "./target.js";
import { Wire } from "./wire.js";

const REDIAL_AFTER: Millis = SECOND;
const HEARTBEAT: Millis = 10 * SECOND;
/** Rings that follow each other closer than this are merged. */
const RING_GAP: Millis = 2;
const FLUSH_PATIENCE: Millis = 250;

/**
 * LISTEN and NOTIFY, on a connection of their own. A notification is the hex of a queue's name, or empty for hints.
 *
 * Queues are announced after the commit that filled them and not inside it, because Postgres lets only one transaction
 * that notifies commit at a time.
 */
export class PostgresDoorbell implements Doorbell {
  readonly #target: PostgresTarget;
  readonly #channel: string;
  readonly #closing = new AbortController();
  readonly #unrung = new Set<string>();
  #wire: Wire | undefined;
  /** Statements take turns on the wire. */
  #lastCall: Promise<unknown> = Promise.resolve();
  #ringing: Promise<void> | undefined;
  #kind: Server["kind"] | undefined;
  #listening = false;

  constructor(target: PostgresTarget, channel: string) {
    this.#target = target;
    this.#channel = channel;
  }

  isListening(): boolean {
    return this.#listening;
  }

  listen(listener: DoorbellListener): void {
    void this.#keepListening(listener);
  }

  ring(queues: Iterable<string>): void {
    if (this.#kind === "cockroach") return;
    for (const queue of queues) this.#unrung.add(Buffer.from(queue).toString("hex"));
    this.#ringing ??= this.#ringAll();
  }

  async flush(): Promise<void> {
    if (!this.#ringing) return;
    const rung = new AbortController();
    void this.#ringing.then(() => rung.abort());
    await sleep(systemClock, FLUSH_PATIENCE, rung.signal);
  }

  close(): void {
    this.#closing.abort();
    this.#wire?.destroy();
  }

  async #ringAll(): Promise<void> {
    do {
      const values = [this.#channel, [...this.#unrung]];
      this.#unrung.clear();
      await this.#call(async ({ client }, { kind }) => {
        if (kind !== "cockroach") await client.query("SELECT pg_notify($1, name) FROM unnest($2::text[]) name", values);
      });
      await sleep(systemClock, RING_GAP, this.#closing.signal);
    } while (this.#unrung.size > 0);
    this.#ringing = undefined;
  }

  async #keepListening(listener: DoorbellListener): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted && (this.#kind ?? "postgres") === "postgres") {
      const wire = await this.#call(async ({ client }, { kind }) => {
        if (kind !== "postgres") return;
        client.on("notification", ({ payload, processId }) => {
          if (!payload) listener.look();
          else if (processId !== Reflect.get(client, "processID")) listener.ready(textOf(payload));
        });
        await client.query(`LISTEN "${this.#channel}"`);
      });
      if (wire && this.#kind === "postgres") await this.#stayOn(wire, listener);
      await sleep(systemClock, REDIAL_AFTER, signal);
    }
  }

  /** News can be missed just before the connection listens, and just before it is found dead. */
  async #stayOn(wire: Wire, listener: DoorbellListener): Promise<void> {
    this.#listening = true;
    listener.look();
    while (wire.isAlive()) {
      await sleep(systemClock, HEARTBEAT, wire.ended);
      if (wire.isAlive()) await this.#call(({ client }) => client.query("SELECT 1"));
    }
    this.#listening = false;
    listener.look();
  }

  /** Answers with the wire if the work went well. A failure only ends the wire, since polling is behind all of this. */
  #call(work: (wire: Wire, server: Server) => Promise<unknown>): Promise<Wire | undefined> {
    const call = this.#lastCall.then(async () => {
      if (this.#closing.signal.aborted) return undefined;
      if (!this.#wire?.isAlive()) {
        this.#wire?.destroy();
        this.#wire = new Wire(this.#target);
      }
      const wire = this.#wire;
      const cancel = systemClock.after(this.#target.settings.timeout, () => wire.destroy());
      try {
        const server = await wire.server;
        this.#kind = server.kind;
        await work(wire, server);
        return wire;
      } catch {
        wire.destroy();
        return undefined;
      } finally {
        cancel();
      }
    });
    return (this.#lastCall = call);
  }
}
