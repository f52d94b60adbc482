// npm run chaos
import { Command, InvalidArgumentError } from "commander";
import { startVitest } from "vitest/node";

function count(text) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number from 1.");
  return Number(text);
}

const command = new Command("npm run chaos --")
  .argument("[pairing...]", "sqlite, redis, nats, postgres, mysql, nats+redis or redis+nats; default the first six")
  .option("--tasks <count>", "tasks for each pairing", count, 100_000)
  .option("--faults <count>", "faults for each pairing", count, 200)
  .option("--seed <seed>", "picks the faults, though not how they fall", count, 1)
  .option("--parallel <count>", "how many pairings run at once", count, 1)
  .option("--outages", "also check that idle workers and clients come back after an outage", false)
  .parse();

const { parallel, outages, ...size } = command.opts();
const vitest = await startVitest(
  "test",
  ["test/chaos/faults.check", ...(outages ? ["test/chaos/outages.check"] : [])],
  {
    config: "test/chaos/vitest.config.js",
    watch: false,
    maxWorkers: 2,
    maxConcurrency: parallel,
    provide: { chaos: { ...size, names: command.args } },
  },
);
await vitest.close();
