import type { ClientBase } from "pg";
import { prefixOf } from "../sql/dialect.js";

/** Every value is the server's own text. */
export type Row = (string | null)[];

/** What is at the other end of a connection. */
export interface Server {
  readonly database: string;
  /** `pooler`: each transaction may get another session, so nothing can be set, prepared or listened for. */
  readonly kind: "postgres" | "pooler" | "cockroach";
}

export interface SessionOptions {
  readonly server: Server;
  readonly namespace: string;
  /** Whether NOTIFY may be used. */
  readonly notify: boolean;
  /** Whether the session is Baton's own, and has had `TUNING`. */
  readonly tuned: boolean;
}

/** Keeps out the type parsers that the user may have set for the whole process. */
const AS_TEXT = { getTypeParser: () => (text: string) => text };

/**
 * A queue's tables swing between empty and huge faster than their statistics follow, and a plan that suited an empty
 * table stalls a full one. With these settings each statement is planned once, and always reads by its index.
 */
export const TUNING = `
  SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; SET jit = off;
  SET plan_cache_mode = force_generic_plan; SET lock_timeout = '1s';
  SET default_transaction_isolation = 'read committed'`;

/** One namespace's statements, on one connection. */
export class Session {
  /** Quoted. */
  readonly schema: string;
  /** Also the channel of its notifications. */
  readonly schemaName: string;
  readonly cockroach: boolean;
  readonly notify: boolean;
  readonly tuned: boolean;
  /** A condition that holds, and spares its transaction from waiting for the disk. For what the engine can mend. */
  readonly unsynced: string;
  readonly #client: ClientBase;
  readonly #texts = new Map<string, string>();

  constructor(client: ClientBase, { server, namespace, notify, tuned }: SessionOptions) {
    this.#client = client;
    this.schemaName = prefixOf(namespace);
    this.schema = `"${this.schemaName}"`;
    this.cockroach = server.kind === "cockroach";
    this.notify = notify && !this.cockroach;
    this.tuned = tuned;
    this.unsynced = this.cockroach ? "true" : "(SELECT set_config('synchronous_commit', 'off', true)) = 'off'";
  }

  /** A name stands for one statement, which is built once. A tuned session also prepares it once. */
  async rows(name: string, statement: string | (() => string), values: unknown[] = []): Promise<Row[]> {
    const text = this.#texts.get(name) ?? (typeof statement === "string" ? statement : statement());
    this.#texts.set(name, text);
    return queryRows(this.#client, { name: this.tuned ? name : undefined, text, values });
  }

  /** Statements with no parameters. Several run as one transaction. */
  async script(text: string): Promise<void> {
    await this.#client.query(text);
  }

  async transaction(work: () => Promise<void>): Promise<void> {
    await this.script("BEGIN");
    try {
      await work();
    } catch (error) {
      await this.script("ROLLBACK");
      throw error;
    }
    await this.script("COMMIT");
  }
}

export async function queryRows(
  client: ClientBase,
  query: { readonly name?: string; readonly text: string; readonly values?: unknown[] },
): Promise<Row[]> {
  return (await client.query<Row>({ ...query, rowMode: "array", types: AS_TEXT })).rows;
}

/** Reads what `encode(..., 'hex')` wrote. */
export function bytesOf(hex: string | null | undefined): Buffer {
  return Buffer.from(hex ?? "", "hex");
}

export function textOf(hex: string | null | undefined): string {
  return bytesOf(hex).toString();
}
