import { createRequire } from "node:module";
import type { Command } from "commander";
import { defineAdd } from "./commands/add.js";
import { defineBridge } from "./commands/bridge.js";
import { defineChain } from "./commands/chain.js";
import { defineChanges } from "./commands/change.js";
import { defineInspection } from "./commands/inspect.js";
import { defineKey } from "./commands/key.js";
import { defineQueue } from "./commands/queue.js";
import { defineSchedule } from "./commands/schedule.js";
import { defineServe } from "./commands/serve.js";
import { defineStats } from "./commands/stats.js";
import { defineWorker } from "./commands/worker.js";
import { programWithVariables } from "./flags/environment.js";
import { note } from "./output/terminal.js";

const EXIT_CODES = `
Exit codes:
  0 success   1 the task failed or was cancelled   2 bad usage or input   3 not found
  4 outage    5 refused                            6 the wait ran out     70 a fault in Baton`;

/** Commands import what is slow to load (drivers, gRPC, YAML, the TypeScript loader) only when they run. */
export function createProgram(): Command {
  const program = programWithVariables("baton")
    .description("A distributed task queue with chains and cron")
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      outputError: (text) =>
        note(
          text
            .trim()
            .replace(/^error/, "baton")
            .replaceAll("\n", " "),
        ),
    })
    .addHelpText("after", EXIT_CODES)
    .version(version());

  defineServe(program);
  defineWorker(program);
  defineBridge(program);
  defineAdd(program);
  defineInspection(program);
  defineChanges(program);
  defineChain(program);
  defineSchedule(program);
  defineQueue(program);
  defineStats(program);
  defineKey(program);

  return program;
}

function version(): string {
  const manifest: unknown = createRequire(import.meta.url)("baton-queue/package.json");
  return manifest instanceof Object && "version" in manifest ? String(manifest.version) : "unknown";
}
