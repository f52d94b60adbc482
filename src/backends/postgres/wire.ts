import pg, { type Client } from "pg";
import { systemClock } from "../../ports/clock.js";
import { queryRows, type Server } from "./session.js";
import type { PostgresTarget } from "./target.js";

/** One connection, from the moment it is dialled. */
export class Wire {
  readonly client: Client;
  /** Resolves once the connection can be used. */
  readonly server: Promise<Server>;
  readonly #ending = new AbortController();
  readonly ended: AbortSignal = this.#ending.signal;

  constructor(target: PostgresTarget) {
    const end = (): void => this.#ending.abort();
    this.client = new pg.Client(target.config).on("error", end).on("end", end);
    // The driver leaves `connect` unsettled if it is ended meanwhile.
    this.server = new Promise((resolve, reject) => {
      this.ended.addEventListener("abort", () => systemClock.defer(() => reject(new Error("the connection ended"))));
      this.#open(target).then(resolve, reject);
    });
  }

  isAlive(): boolean {
    return !this.ended.aborted;
  }

  /** Says goodbye if it can, which keeps a complaint out of the server's log, and waits for no answer. */
  destroy(): void {
    this.#ending.abort();
    this.client.end().catch(() => undefined);
    this.client.connection.stream.destroy();
  }

  async #open({ onConnect }: PostgresTarget): Promise<Server> {
    const { client } = this;
    await client.connect();
    await onConnect?.(client);
    const [row] = await queryRows(client, { text: "SELECT current_database(), version(), pg_backend_pid()" });
    const [database, version, pid] = (row ?? []).map(String);
    // A pooler has to make up the process id that it greets a client with.
    const kind = Number(pid) === Reflect.get(client, "processID") ? "postgres" : "pooler";
    return { database: database ?? "", kind: version?.includes("CockroachDB") ? "cockroach" : kind };
  }
}
