import type { Api } from "../../src/api/api.js";
import { Baton } from "../../src/client/baton.js";
import { openApi, type OpenOptions } from "../../src/client/open.js";
import { messageOf } from "../../src/model/errors.js";
import type { Logger } from "../../src/ports/logger.js";
import type { Metrics } from "../../src/telemetry/metrics.js";
import type { WorkerOptions } from "../../src/worker/options.js";
import { type Part, untilStopped, withParts } from "../lifetime.js";
import { type Listening, startHttp } from "../listeners.js";
import { type HandlersFile, loadHandlersFile } from "./handlers-file.js";

export interface Work {
  readonly file: string;
  /** These win over the file's own. */
  readonly options: WorkerOptions;
}

/** What every service is given. */
export interface ServiceOptions {
  readonly connection: OpenOptions;
  readonly listening: Listening;
  readonly metrics?: Metrics;
  readonly logger: Logger;
  /** Tells whoever started the process that a part is ready. */
  readonly announce: (line: string) => void;
  /** Ends the service gracefully. */
  readonly signal: AbortSignal;
}

/** Runs a handlers file until `signal` fires, then drains. */
export function runWorker(options: ServiceOptions & { readonly work: Work }): Promise<void> {
  return withParts(async (keep) => {
    const work = await loadWork(options.work, options.logger);
    const api = keep(await openApi({ ...options.connection, logger: options.logger }));
    if (options.listening.http) keep(await startHttp(api, options.listening.http, options));
    keep(await startWorker(api, work, options));
    await untilStopped(options.signal);
  });
}

/** Comes first, so that a process with a bad file never says that it is serving. */
export async function loadWork(work: Work, logger: Logger): Promise<HandlersFile> {
  const { default: exported, options, codec } = await loadHandlersFile(work.file);
  // A promise that one handler forgot to await must not take down the tasks beside it.
  process.on("unhandledRejection", (reason) => logger.error({ error: messageOf(reason) }, "unhandled rejection"));
  return { default: exported, options: { ...options, ...work.options }, codec };
}

export async function startWorker(api: Api, work: HandlersFile, service: ServiceOptions): Promise<Part> {
  const { logger, metrics, announce, signal } = service;
  const { default: exported, options, codec } = work;
  const listeners = [...(options?.listeners ?? []), ...(metrics ? [metrics.worker()] : [])];
  const baton = new Baton(api, { logger, codec });
  const handlers = typeof exported === "function" ? await exported(baton) : exported;
  const worker = baton.work(handlers, { ...options, listeners });
  await Promise.race([worker.ready, untilStopped(signal)]);
  if (!signal.aborted) announce(`Worker ${worker.id} is taking tasks from ${worker.queues.join(", ")}`);
  return {
    close() {
      logger.info({ running: worker.running }, "draining");
      return worker.close();
    },
  };
}
