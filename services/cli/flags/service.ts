// What `serve` and `worker` share.
import type { Command } from "commander";
import type { Millis } from "../../../src/model/time.js";
import type { ServiceOptions } from "../../worker/worker.js";
import { type ConnectionFlags, connectionOf } from "../connection.js";
import { escapeControls, print } from "../output/terminal.js";
import { stopSignal } from "../signals.js";
import { type ListeningFlags, listeningOf } from "./listening.js";
import { duration, flag, oneOf } from "./values.js";

const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;

export interface ServiceFlags extends ConnectionFlags, ListeningFlags {
  readonly lease?: Millis;
  readonly logLevel?: (typeof LOG_LEVELS)[number];
}

export function addServiceFlags(command: Command): void {
  command
    .optionsGroup("Options:")
    .addOption(flag("--lease <duration>", "how soon a lost worker's tasks run again; default 15s", duration))
    .addOption(flag("--log-level <level>", `${LOG_LEVELS.join(", ")}; default info`, oneOf(LOG_LEVELS)));
}

/** Logs are JSON lines on standard error, which leaves standard output to announcements and to handlers. */
export async function serviceOptions(flags: ServiceFlags): Promise<ServiceOptions> {
  const signal = stopSignal();
  const { pino } = await import("pino");
  const logger = pino(
    {
      level: flags.logLevel ?? "info",
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write: (line) => process.stderr.write(escapeControls(line, "\n")) },
  );
  const listening = await listeningOf(flags, logger);
  // Counting costs a little for each task, so it is done only where it can be read.
  const metrics = listening.http ? new (await import("../../../src/telemetry/metrics.js")).Metrics() : undefined;
  const connection = { ...(await connectionOf(flags)), lease: flags.lease, listeners: metrics && [metrics.engine()] };
  return { connection, listening, metrics, logger, announce: print, signal };
}
