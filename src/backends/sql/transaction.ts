import { BatonError, invalid } from "../../model/errors.js";
import type { Write, WriteResult } from "../../ports/store.js";
import type { Database } from "./database.js";
import { SqlFailure } from "./failure.js";

/** The last call on each of the user's connections. Calls take turns, so that their statements do not interleave. */
const turns = new WeakMap<object, Promise<unknown>>();

export async function createWithin(
  database: Database,
  transaction: unknown,
  { writes, hints }: { readonly writes: readonly Write[]; readonly hints: readonly string[] },
): Promise<WriteResult[]> {
  if (typeof transaction !== "object" || transaction === null) {
    throw invalid("transaction", "must be your connection to the store's database, in an open transaction");
  }
  const { dialect } = database;
  const create = dialect.join(transaction);
  // Meeting a taken key inside the transaction would lock that record on MySQL, and can abort it on Postgres.
  const existing = await database.run(({ records }) => records.get(writes.map(({ key }) => ({ key }))));
  const fresh = writes.filter((_, index) => !existing[index]);
  const creating = Promise.allSettled([turns.get(transaction)]).then(() => create(fresh, hints.join("\n")));
  turns.set(transaction, creating);
  try {
    const applied = await creating;
    const created = new Set(fresh.filter((_, index) => applied[index]));
    return writes.map((write) => (created.has(write) ? "applied" : "conflict"));
  } catch (error) {
    if (error instanceof BatonError) throw error;
    // The user's code may need the driver's error, to know a transaction that is worth repeating.
    const { code, message } = new SqlFailure(dialect.name, dialect.diagnose(error), error);
    throw new BatonError(code, `${message}: roll the transaction back`, { cause: error });
  }
}
