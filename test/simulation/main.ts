// npm run simulate
import { Command, InvalidArgumentError } from "commander";
import { loadSimulation } from "./load.js";

function whole(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

const { from, runs, seed, calm } = new Command("npm run simulate --")
  .option("--from <seed>", "the first seed", whole, 1)
  .option("--runs <count>", "how many seeds to run", whole, 2000)
  .option("--seed <seed>", "replay one seed, and print every write, request and fault", whole)
  .option("--calm", "make no faults", false)
  .parse()
  .opts();

const simulate = await loadSimulation();
const seeds = seed === undefined ? Array.from({ length: runs }, (_, index) => from + index) : [seed];
const totals: Record<string, number> = {};
let failures = 0;
for (const next of seeds) {
  const trace = seed === undefined ? undefined : console.log;
  const { violation, counts, profile } = await simulate({ seed: next, calm, trace });
  trace?.(JSON.stringify(profile));
  for (const [what, count] of Object.entries(counts)) totals[what] = (totals[what] ?? 0) + count;
  if (next % 100 === 0 && !trace) console.log(`Reached seed ${next}.`);
  if (!violation) continue;
  failures++;
  console.log(`Seed ${next} broke "${violation.rule}" at ${violation.at} ms: ${violation.detail}`);
}

const tally = Object.entries(totals).map(([what, count]) => `${what} ${count}`);
console.log(`${tally.sort().join(", ")}\n${seeds.length - failures} of ${seeds.length} seeds kept every rule.`);
if (failures > 0) {
  console.log(`Replay one with: npm run simulate -- --seed SEED${calm ? " --calm" : ""}`);
  process.exitCode = 1;
}
