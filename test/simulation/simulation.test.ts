import { beforeAll, describe, expect, it } from "vitest";
import { loadSimulation } from "./load.js";
import { PLANTED_BUGS } from "./planted-bugs.js";
import { FAULTS } from "./world/profile.js";

const range = (length: number) => Array.from({ length }, (_, index) => index + 1);

/** What the workloads must bring about for the checks to mean anything. */
const HAPPENINGS = [
  "succeeded chains",
  "failed chains",
  "cancelled chains",
  "ticks",
  "fallbacks",
  "dependencies met",
  "unique keys taken",
  "pages of lines",
  "reopened tasks",
  "lost leases",
  "refused outcomes",
];

describe("simulated engines", { timeout: 600_000 }, () => {
  let simulate: Awaited<ReturnType<typeof loadSimulation>>;
  beforeAll(async () => {
    simulate = await loadSimulation();
  });

  it("keep every promise under every kind of fault", async () => {
    const seen = new Set<string>();
    for (const seed of range(40)) {
      const { violation, counts } = await simulate({ seed });
      expect(violation, `npm run simulate -- --seed ${seed}`).toBeUndefined();
      for (const what of Object.keys(counts)) seen.add(what);
    }
    expect([...FAULTS, ...HAPPENINGS].filter((what) => !seen.has(what))).toEqual([]);
  });

  it("repeat no attempt and keep each key's order when there is no fault", async () => {
    for (const seed of [...range(8), 100]) {
      const { violation } = await simulate({ seed, calm: true });
      expect(violation, `npm run simulate -- --seed ${seed} --calm`).toBeUndefined();
    }
  });

  it("replay a seed exactly, whatever ran before it", async () => {
    const traceOf = async (run: typeof simulate, seed: number) => {
      const lines: string[] = [];
      await run({ seed, trace: (line) => lines.push(line) });
      return lines;
    };
    const first = await traceOf(await loadSimulation(), 3);
    expect(await traceOf(simulate, 4)).not.toEqual(first);
    expect(await traceOf(simulate, 3)).toEqual(first);
    expect(first.some((line) => line.includes("FAULT"))).toBe(true);
  });

  it("run the same with a trace as without", async () => {
    expect(await simulate({ seed: 3, trace: () => {} })).toEqual(await simulate({ seed: 3 }));
  });
});

describe("the checker", { timeout: 600_000 }, () => {
  it.each(PLANTED_BUGS)("finds that $name", async (bug) => {
    const simulate = await loadSimulation(bug);
    let broken: string | undefined;
    for (let seed = bug.seed; seed <= 200 && broken !== bug.breaks; seed++) {
      broken = (await simulate({ seed })).violation?.rule;
    }
    expect(broken).toBe(bug.breaks);
  });
});
