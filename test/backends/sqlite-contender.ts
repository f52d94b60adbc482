// One of several processes that open a new database at the same moment, and each add one to a counter twenty times.
import { once } from "node:events";
import { sqliteBackend } from "../../src/backends/sqlite/backend.js";

process.stdout.write("loaded");
await once(process.stdin.resume(), "end");

const store = sqliteBackend(String(process.argv[2]), { namespace: "baton", warn() {} }).store({ publishing: false });
const unindexed = { list: undefined, rank: 0, dueAt: undefined };
for (let added = 0; added < 20;) {
  const [record] = await store.get([{ key: "counter" }]);
  const expected = record && { ...unindexed, version: record.version };
  const next = { ...unindexed, version: String(Number(record?.version ?? 0) + 1), header: Buffer.of(0) };
  const [result] = await store.commit([{ key: "counter", expected, next }]);
  if (result === "applied") added++;
}
await store.hint([String(process.pid)]);
await store.close();
