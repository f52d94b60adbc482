import { groupBy } from "./checker.js";
import type { Trial } from "./trial.js";

/** Of each rule that was broken. */
const EXAMPLES = 30;

const seconds = (millis: number) => `${(millis / 1000).toFixed(1)} s`;

function spread(times: number[]): string {
  const sorted = times.filter(Number.isFinite).sort((a, b) => a - b);
  return sorted.length ? `median ${seconds(sorted[sorted.length >> 1])}, worst ${seconds(sorted.at(-1))}` : "none";
}

function tally<Item>(items: readonly Item[], nameOf: (item: Item) => string): string {
  const groups = [...groupBy(items, nameOf)].map(([name, group]) => `${name} ${group.length}`);
  return groups.sort().join(", ") || "none";
}

export function report(title: string, { history, violations, faults, duration, drain }: Trial): void {
  const { accepted, chains, runs, final } = history;
  // A retry has a new attempt number, and a repeat after a fault has the same.
  const repeats = [...runs.values()].flatMap((all) =>
    all.slice(1).flatMap((run, index) => (run.attempt === all[index].attempt ? [run.at - all[index].at] : [])),
  );
  const ticks = [...runs.values()].filter(([run]) => run.tickAt !== undefined).length;
  const lines = [
    `${title}: ${accepted.length} tasks, ${chains.length} chains, ${ticks} ticks, ${faults.length} faults in ${seconds(duration)}`,
    `faults: ${tally(faults, ({ name }) => name)}`,
    `repeated runs: ${repeats.length}; from a run to its repeat: ${spread(repeats)}`,
    `failed after losing five workers: ${[...final.values()].filter(({ exhausted }) => exhausted).length}`,
    `from a fault's end to a new task's run: ${spread(faults.map(({ recovery }) => recovery))}`,
    `drained ${seconds(drain)} after the last fault and add`,
    `violations: ${tally(violations, ({ rule }) => rule)}`,
    ...[...groupBy(violations, ({ rule }) => rule).values()].flatMap((group) =>
      group.slice(0, EXAMPLES).map(({ rule, detail }) => `  ${rule}: ${detail}`),
    ),
  ];
  console.log(`\n${lines.join("\n  ")}\n`);
}
