import { mkdtemp, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";
import type { PlantedBug } from "./planted-bugs.js";
import type { simulate } from "./simulate.js";

/**
 * The simulation and the engine as one module, with `bug` written into the engine's source on the way.
 * Node runs that by itself, much faster than a test runner's loader would.
 */
export async function loadSimulation(bug?: PlantedBug): Promise<typeof simulate> {
  let planted = 0;
  const plant = (source: string, path: string) => {
    if (!bug || !path.replaceAll("\\", "/").endsWith(bug.file)) return undefined;
    planted += source.split(bug.right).length - 1;
    return source.replace(bug.right, bug.wrong);
  };
  const folder = await mkdtemp(join(tmpdir(), "baton-simulation-"));
  try {
    const file = join(folder, "simulate.cjs");
    await build({
      input: fileURLToPath(new URL("simulate.ts", import.meta.url)),
      platform: "node",
      external: ["msgpackr-extract"],
      logLevel: "silent",
      plugins: [{ name: "plant", transform: plant }],
      output: { file, format: "cjs" },
    });
    if (bug && planted !== 1)
      throw new Error(`${bug.file} has "${bug.right}" ${planted} times: update planted-bugs.ts`);
    return createRequire(import.meta.url)(file).simulate;
  } finally {
    await rm(folder, { recursive: true });
  }
}
