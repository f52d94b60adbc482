import { gateOf } from "../../src/access/gate.js";
import type { Api } from "../../src/api/api.js";
import { openApi } from "../../src/client/open.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { untilStopped, withParts } from "../lifetime.js";
import { startHttp } from "../listeners.js";
import { loadWork, type ServiceOptions, startWorker, type Work } from "../worker/worker.js";

export interface ServerOptions extends ServiceOptions {
  /** `HOST:PORT`. Port 0 takes a free one. */
  readonly grpc: string;
  /** Runs a worker in the same process. */
  readonly work?: Work;
}

/**
 * Serves until `signal` fires. Listeners start before the worker, so a taken port is found before any task has begun,
 * and they stop after it, so callers still hear how the last tasks ended.
 */
export function runServer(options: ServerOptions): Promise<void> {
  const { connection, listening, logger, announce } = options;
  return withParts(async (keep) => {
    const work = options.work && (await loadWork(options.work, logger));
    const api = keep(await openApi({ ...connection, logger }));
    options.metrics?.watchApi(api);

    const gate = gateOf(api, listening.keys);
    const authorize = (key: string | undefined): Api => gate(key).api;
    const grpc = keep(await serveGrpc(api, { address: options.grpc, authorize, tls: listening.tls, logger }));
    announce(`Serving gRPC on ${grpc.address}`);
    if (listening.http) keep(await startHttp(api, listening.http, options));

    if (work) keep(await startWorker(api, work, options));
    await untilStopped(options.signal);
  });
}
