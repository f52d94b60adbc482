import { BatonError, invalid } from "../../model/errors.js";
import { MIB } from "../../model/limits.js";
import type { Write } from "../../ports/store.js";
import type { Core } from "../core.js";
import { TOPIC } from "../signals.js";
import type { Value } from "../storage/kind.js";
import type { Records } from "../storage/records.js";
import { toChange } from "../storage/writes.js";

/** Creates records inside the user's transaction. Answers, for each, whether its id was free. */
export async function createWithin<T extends Value>(
  core: Core,
  transaction: unknown,
  { records, values }: { records: Records<T>; values: readonly T[] },
): Promise<boolean[]> {
  // With no sender, this engine hears the hint too, and only when the transaction commits.
  const hints = [core.signals.format(TOPIC.due, "0", "")];
  const created: boolean[] = [];
  for (const writes of batchesOf(core, { records, values })) {
    const results = await core.ports.createWithin(transaction, writes, hints);
    if (!results) {
      throw invalid(
        "transaction",
        "needs a Postgres, MySQL or SQLite store in this process: this store cannot join one",
      );
    }
    if (results.includes("unknown"))
      throw new BatonError("unavailable", "the store did not answer: roll the transaction back");
    created.push(...results.map((result) => result === "applied"));
  }
  return created;
}

/** Batches as a store takes them: bounded, and with no key twice. */
function* batchesOf<T extends Value>(
  core: Core,
  { records, values }: { records: Records<T>; values: readonly T[] },
): Generator<Write[]> {
  let batch = new Map<string, Write>();
  let bytes = 0;
  for (const value of values) {
    const request = { id: value.id, before: undefined, value, version: core.newToken(), storePublishes: false };
    const change = toChange(records.kind, request);
    if (batch.size === 1000 || bytes > 4 * MIB || batch.has(value.id)) {
      yield [...batch.values()];
      batch = new Map();
      bytes = 0;
    }
    batch.set(value.id, change.write);
    bytes += change.bytes;
  }
  if (batch.size > 0) yield [...batch.values()];
}
