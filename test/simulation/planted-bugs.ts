import type { Rule } from "./world/world.js";

/** A change to one line of the source, and the rule that the checker must then find broken. */
export interface PlantedBug {
  readonly name: string;
  readonly file: string;
  readonly right: string;
  readonly wrong: string;
  readonly breaks: Rule;
}

export const PLANTED_BUGS: readonly PlantedBug[] = [
  {
    name: "lost messages are not published again",
    file: "src/model/task/gates.ts",
    right: 'return enter(task, { state: "queued", since: Math.max(now, task.status.since + 1) });',
    wrong: "return task;",
    breaks: "nothing lost",
  },
  {
    name: "any lease can finish a running task",
    file: "src/model/task/task.ts",
    right: "isRunning(task) && task.run.secret === secret",
    wrong: "isRunning(task)",
    breaks: "one outcome",
  },
  {
    name: "fan-in counts a repeated report twice",
    file: "src/model/chain/chain.ts",
    right: "if (bits & bit) return chain;",
    wrong: "",
    breaks: "chains finish",
  },
  {
    name: "every candidate for a tick is let go",
    file: "src/engine/launches.ts",
    right: "chosen = await launching.choose(candidate);",
    wrong: "await launching.choose(candidate); chosen = candidate.id;",
    breaks: "one run a tick",
  },
  {
    name: "compressed bodies are not inflated",
    file: "src/engine/storage/bodies.ts",
    right: "inflateRawSync(rest)",
    wrong: "rest",
    breaks: "same bytes",
  },
  {
    name: "an empty line is kept",
    file: "src/engine/storage/kinds.ts",
    right: "isSpent: isEmpty,",
    wrong: "",
    breaks: "nothing left",
  },
  {
    name: "a concurrency key admits one task too many",
    file: "src/model/line.ts",
    right: "holders.length >= limit",
    wrong: "holders.length > limit",
    breaks: "limits",
  },
];
