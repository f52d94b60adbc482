import { SECOND, type Millis } from "../../model/time.js";
import type { Broker } from "../../ports/broker.js";
import type { Store, Write, WriteResult } from "../../ports/store.js";
import type { BackendOptions } from "../backend.js";
import type { Share } from "../shared-connection.js";
import type { SqlConnection } from "./connection.js";
import { fateOf } from "./failure.js";
import { HINTS_KEPT_SECONDS, type HintReader } from "./hint-reader.js";
import type { Work } from "./pool.js";
import { Routine } from "./routine.js";
import { createWithin } from "./transaction.js";

const TIDY_EVERY: Millis = 2 * SECOND;

export interface SqlStoreOptions extends Pick<BackendOptions, "warn"> {
  readonly broker: Broker | undefined;
}

export function sqlStore(share: Share<SqlConnection>, { broker, warn }: SqlStoreOptions): Store {
  const connection = share.use();
  const run = async <T>(work: Work<T>): Promise<T> => share.use().database.run(work);
  const tidy: Work<void> = async ({ counts, hints }) => {
    await counts.fold();
    await hints.prune(HINTS_KEPT_SECONDS);
  };
  const tidying = new Routine(
    () => run(tidy),
    () => TIDY_EVERY,
  );
  let reader: HintReader | undefined;
  let risks: string[] | undefined;
  let closed = false;

  async function warnOnce(): Promise<void> {
    const found = await run(({ schema }) => schema.risks());
    if (risks) return;
    risks = found;
    for (const risk of risks) warn(`${connection.name} has ${risk}, so a crash of its machine can lose tasks`);
  }

  return {
    broker,
    get: async (reads) => (reads.length === 0 ? [] : run(({ records }) => records.get(reads))),
    commit: async (writes) => (writes.length === 0 ? [] : commit(share.use(), writes)),
    createWithin: async (transaction, writes, hints) =>
      createWithin(share.use().database, transaction, { writes, hints }),
    due: (query) => run(({ records }) => records.due(query)),
    list: async (queries) => (queries.length === 0 ? [] : run(({ records }) => records.list(queries))),
    count: (prefix) => run(({ counts }) => counts.sum(prefix)),
    async hint(batch) {
      if (batch.length > 0) await run(({ hints }) => hints.send(batch.join("\n")));
    },
    listen(listener) {
      reader = share.use().listen((hint) => {
        if (!closed) listener(hint);
      });
    },
    async ping() {
      await reader?.start();
      if (!risks) await warnOnce();
      return share.use().database.ping();
    },
    async close() {
      closed = true;
      tidying.stop();
      await connection.flush();
      await share.close();
    },
  };
}

async function commit(connection: SqlConnection, writes: readonly Write[]): Promise<WriteResult[]> {
  try {
    const applied = await connection.database.run(({ records }) => records.commit(writes));
    connection.announce(writes.flatMap(({ message }, index) => (message && applied[index] ? [message] : [])));
    return applied.map((yes) => (yes ? "applied" : "conflict"));
  } catch (error) {
    if (fateOf(error) === "lost") return writes.map(() => "unknown");
    if (fateOf(error) !== "blocked" || writes.length === 1) throw error;
    // A user's open transaction holds one of the keys, and must not hold up the others.
    const outcomes = await Promise.allSettled(writes.map((write) => commit(connection, [write])));
    return outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value : ["unknown"]));
  }
}
