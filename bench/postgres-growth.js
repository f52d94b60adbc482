// Runs tasks through a Postgres with retention on, and prints the size of Baton's tables along the way.
// Usage, after `npm run build`: node bench/postgres-growth.js URL [TASKS]
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { connect, defineTask } from "../dist/src/index.js";

const [url, total = 1_000_000] = process.argv.slice(2);
if (!url?.startsWith("postgres")) {
  console.error("Usage: node bench/postgres-growth.js postgres://user@host/database [TASKS]");
  process.exit(2);
}

const BATCH = 1000;
const namespace = `growth_${Date.now()}`;
const schema = `baton_${namespace}`;
const task = defineTask("nothing", { retention: "2s" });
const database = new pg.Client(url);
await database.connect();
const baton = await connect(url, { namespace });

async function report(done) {
  const { rows } = await database.query(
    `SELECT (SELECT count(*) FROM ${schema}.records) AS records, sum(pg_total_relation_size(oid)) AS bytes
     FROM pg_class WHERE relkind = 'r' AND relnamespace = $1::regnamespace`,
    [schema],
  );
  const seconds = Math.round(process.uptime());
  console.log(`${done} tasks\t${seconds} s\t${rows[0].records} records\t${Math.round(rows[0].bytes / 2 ** 20)} MiB`);
}

let done = 0;
baton.work([task.handler(() => void done++)], { concurrency: 100 });
const payloads = Array.from({ length: BATCH }, () => "x".repeat(100));
for (let added = BATCH; added <= Number(total); added += BATCH) {
  await baton.addMany(task, payloads);
  while (added - done > 2 * BATCH) await sleep(5);
  if (added % 100_000 === 0) await report(added);
}
await baton.close();
await database.query(`DROP SCHEMA ${schema} CASCADE`);
await database.end();
