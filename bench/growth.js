// npm run bench:growth -- [BACKEND] [CASE ...] [--scale 0.01] [--list]
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { backlogCases } from "./growth/backlogs.js";
import { memoryCases } from "./growth/memory.js";
import { orderCases } from "./growth/order.js";
import { Site } from "./growth/site.js";
import { servers } from "./servers.js";

const cases = { ...backlogCases, ...memoryCases, ...orderCases };
const backends = {
  redis: servers.redis,
  nats: servers.nats,
  postgres: servers.postgres,
  mysql: servers.mysql,
  sqlite: servers["sqlite-normal"],
};

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: "string", default: "1" }, list: { type: "boolean" } },
});
const backend = Object.hasOwn(backends, positionals[0]) ? positionals.shift() : "redis";
const scale = Number(flags.scale);
const unknown = positionals.find((name) => !Object.hasOwn(cases, name));

if (flags.list || unknown) {
  if (unknown) console.error(`There is no backend or case "${unknown}".`);
  console.log(`Backends: ${Object.keys(backends).join(", ")}\nCases: ${Object.keys(cases).join(", ")}`);
  process.exit(unknown ? 2 : 0);
}
if (!(scale > 0 && scale <= 10)) {
  console.error(`--scale must be a number above 0 and up to 10, not "${flags.scale}"`);
  process.exit(2);
}

console.log(`Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0].model}, with ${backend}.\n`);
console.log("| Situation | Measure | Result |\n|---|---|---|");
for (const name of positionals.length > 0 ? positionals : Object.keys(cases)) {
  const site = new Site(backends[backend], scale);
  try {
    for await (const row of cases[name](site)) console.log(`| ${row.join(" | ")} |`);
  } catch (error) {
    console.error(`${name} could not be measured: ${error.message}`);
    process.exitCode = 1;
  } finally {
    await site.close();
  }
}
