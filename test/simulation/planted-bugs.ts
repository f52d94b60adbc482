import type { Rule } from "./world/world.js";

/** A change to one line of the source, and the rule that the checker must then find broken. */
export interface PlantedBug {
  readonly name: string;
  readonly file: string;
  readonly right: string;
  readonly wrong: string;
  readonly breaks: Rule;
  /** Where the search starts. It only saves time: a change to the engine may move the find to a later seed. */
  readonly seed: number;
}

export const PLANTED_BUGS: readonly PlantedBug[] = [
  {
    name: "lost messages are not published again",
    file: "src/model/task/gates.ts",
    right: 'return enter(task, { state: "queued", since: Math.max(now, task.status.since + 1) });',
    wrong: "return task;",
    breaks: "nothing lost",
    seed: 2,
  },
  {
    name: "any lease can finish a running task",
    file: "src/model/task/task.ts",
    right: "isRunning(task) && task.run.secret === secret",
    wrong: "isRunning(task)",
    breaks: "one outcome",
    seed: 13,
  },
  {
    name: "fan-in counts a repeated report twice",
    file: "src/model/chain/chain.ts",
    right: "if (bits & bit) return chain;",
    wrong: "",
    breaks: "chains finish",
    seed: 11,
  },
  {
    name: "every candidate for a tick is let go",
    file: "src/engine/launches.ts",
    right: "chosen = await launching.choose(candidate);",
    wrong: "await launching.choose(candidate); chosen = candidate.id;",
    breaks: "one run a tick",
    seed: 11,
  },
  {
    name: "compressed bodies are not inflated",
    file: "src/engine/storage/bodies.ts",
    right: "inflateRawSync(rest)",
    wrong: "rest",
    breaks: "same bytes",
    seed: 10,
  },
  {
    name: "an empty line is kept",
    file: "src/engine/storage/kinds.ts",
    right: "isSpent: isEmpty,",
    wrong: "",
    breaks: "nothing left",
    seed: 1,
  },
  {
    name: "a concurrency key admits one task too many",
    file: "src/model/line.ts",
    right: "holders.length >= limit",
    wrong: "holders.length > limit",
    breaks: "limits",
    seed: 3,
  },
];
