import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { QueueApi, QueueView } from "../../../src/api/queues.js";
import { queueJson, workerJson } from "../../../src/json/write.js";
import { hasCode } from "../../../src/model/errors.js";
import { HOUR, type Millis, SECOND } from "../../../src/model/time.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { usageError } from "../exit.js";
import { duration, flag, wholeNumber } from "../flags/values.js";
import { formatCount, formatTime } from "../output/format.js";
import { COUNT_COLUMNS, describeLimits } from "../output/queues.js";
import { table } from "../output/table.js";
import { clearScreen, note, print, printJson } from "../output/terminal.js";
import { stopSignal } from "../signals.js";
import { RateMeter, type Rates } from "../throughput.js";

interface StatsFlags extends ClientFlags {
  readonly interval?: Millis;
  readonly count?: number;
}

export function defineStats(program: Command): void {
  clientCommand(program, "stats", "show queues, throughput and workers, live")
    .addOption(flag("--interval <duration>", "the time between updates; default 1s", duration))
    .addOption(
      flag("--count <count>", "how many updates, or 0 for no end; default 0 on a terminal, else 1", wholeNumber),
    )
    .action(stats);
}

function stats(flags: StatsFlags): Promise<void> {
  const onScreen = process.stdout.isTTY && !flags.json;
  const { interval = SECOND, count = onScreen ? 0 : 1 } = flags;
  if (interval < 100 || interval > HOUR) throw usageError("--interval must be from 100ms to 1h");
  const signal = stopSignal();

  return withApi(flags, async (api) => {
    const meter = count === 1 ? undefined : new RateMeter(api);
    for (let update = 1; !signal.aborted; update++) {
      try {
        await show(api, meter, { json: flags.json, redraw: onScreen && count !== 1 });
      } catch (error) {
        // An outage is what someone may be watching for, so it does not end a display that has begun.
        if (update === 1 || update === count || !hasCode(error, "unavailable")) throw error;
        note(`${formatTime(Date.now())}  ${error.message}`);
      }
      if (update === count) break;
      await sleep(interval, undefined, { signal }).catch(() => undefined);
    }
  });
}

async function show(
  api: QueueApi,
  meter: RateMeter | undefined,
  { json, redraw }: { readonly json: boolean | undefined; readonly redraw: boolean },
): Promise<void> {
  const [queues, workers] = await Promise.all([api.listQueues(), api.listWorkers({ skipRunning: !json })]);
  const rates = await meter?.sample(queues.map(({ name }) => name));
  const ratesOf = (queue: QueueView): Rates | undefined => rates?.get(queue.name);
  if (json) {
    const withRates = queues.map((queue) => ({ ...queueJson(queue), perSecond: ratesOf(queue) }));
    printJson({ at: new Date().toISOString(), queues: withRates, workers: workers.map(workerJson) });
    return;
  }
  const rows = await table(queues, {
    ...COUNT_COLUMNS,
    "done/s": (queue) => ratesOf(queue)?.successes,
    "errors/s": (queue) => ratesOf(queue)?.failures,
    limits: describeLimits,
  });
  if (redraw) clearScreen();
  print([
    `${formatTime(Date.now())}  ${formatCount(workers.length, "worker")}`,
    ...(queues.length ? rows : ["No queues."]),
  ]);
}
