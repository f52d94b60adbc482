// npm run bench -- [CASE ...] [--runs N] [--only LABEL] [--plot FILE] [--profile DIR] [--list]
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { cases } from "./cases.js";
import { startEntrant } from "./entrants.js";
import { PROFILE_HEAD, profileRows } from "./profile.js";
import { plot, rowsOf, TABLE_HEAD, tableRow } from "./report.js";

const path = (file) => fileURLToPath(new URL(file, import.meta.url));
const text = { type: "string" };
const { values: flags, positionals: names } = parseArgs({
  allowPositionals: true,
  options: { runs: { ...text, default: "3" }, only: text, plot: text, profile: text, list: { type: "boolean" } },
});

const unknown = names.find((name) => !cases.some((each) => each.name === name));
if (flags.list || unknown) {
  if (unknown) console.error(`There is no case "${unknown}". These are the cases:`);
  for (const { name, title } of cases) console.log(name.padEnd(18), title);
  process.exit(unknown ? 2 : 0);
}

// plainjob uses the product's SQLite driver, so the peers need no install scripts.
if (!existsSync(path("node_modules")))
  execFileSync("npm", ["ci", "--ignore-scripts"], { cwd: path("."), stdio: ["ignore", 2, 2] });

/** Entrants take turns, and each round starts with another, so that none always follows the same one. */
async function runCase({ name, work, entrants }) {
  const started = [];
  try {
    for (const entrant of entrants) started.push(await startEntrant({ name, ...work, ...entrant }, flags));
    const trials = entrants.map(() => []);
    for (let round = 0; round < Number(flags.runs); round++) {
      for (const offset of entrants.keys()) {
        const index = (round + offset) % entrants.length;
        trials[index].push(await started[index].measure());
      }
    }
    return trials;
  } finally {
    await Promise.all(started.map((entrant) => entrant.stop()));
  }
}

console.log(
  `Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0].model}. Medians of ${flags.runs} runs, with ranges.\n`,
);
if (!flags.only) console.log(TABLE_HEAD);
const rows = [];
for (const chosen of cases.filter(({ name }) => names.length === 0 || names.includes(name))) {
  try {
    if (flags.only) {
      const entrants = chosen.entrants.filter(({ label }) => label === flags.only);
      console.log(
        chosen.name,
        JSON.stringify((await runCase({ ...chosen, entrants })).flat(), (_, value) =>
          typeof value === "number" ? Number(value.toPrecision(3)) : value,
        ),
      );
      continue;
    }
    for (const row of rowsOf(chosen, await runCase(chosen))) console.log(tableRow(rows[rows.push(row) - 1]));
  } catch (error) {
    console.error(`${chosen.name} could not be measured: ${error.message}`);
    process.exitCode = 1;
  }
}
if (flags.profile) console.log(["", PROFILE_HEAD, ...profileRows(flags.profile)].join("\n"));
if (flags.plot) writeFileSync(flags.plot, plot(rows));
