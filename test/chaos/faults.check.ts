import { inject, test } from "vitest";
import { Chance } from "../simulation/world/chance.js";
import { sharedPairings } from "../support/backends.js";
import { randomFaults } from "./rig/faults.js";
import { report } from "./rig/report.js";
import { runTrial } from "./rig/trial.js";

const DEFAULT_NAMES = ["sqlite", "redis", "nats", "postgres", "mysql", "nats+redis"];
const { names, tasks, faults, seed } = inject("chaos");

for (const name of names.length > 0 ? names : DEFAULT_NAMES) {
  const title = name.replace(/(.*)\+(.*)/, "$1 broker + $2 store");
  const pairing = sharedPairings.find((each) => each.name === title);
  if (!pairing) throw new Error(`The pairing "${name}" is unknown or not installed: see npm run chaos -- --help`);

  test.concurrent(`every guarantee holds through faults on ${title}`, { timeout: 0 }, async (context) => {
    const backend = await pairing.start();
    context.onTestFinished(backend.stop);
    const chance = new Chance(seed);
    const trial = await runTrial(backend, { tasks, nemesis: randomFaults(faults, () => chance.fraction()) });
    report(title, trial);
    context.expect(trial.violations.slice(0, 20)).toEqual([]);
  });
}
