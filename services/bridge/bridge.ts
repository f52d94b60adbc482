import { Bridge, type BridgeOptions, type Layout } from "../../src/bridges/bridge.js";
import { openApi } from "../../src/client/open.js";
import { untilStopped, withParts } from "../lifetime.js";
import { startHttp } from "../listeners.js";
import type { ServiceOptions } from "../worker/worker.js";

export interface BridgeServiceOptions extends ServiceOptions {
  readonly layout: Layout;
  readonly bridge: Omit<BridgeOptions, "logger">;
}

/** Moves jobs into Baton until `signal` fires, then finishes the batches in hand. */
export function runBridge(options: BridgeServiceOptions): Promise<void> {
  const { connection, listening, layout, bridge, logger } = options;
  return withParts(async (keep) => {
    const api = keep(await openApi({ ...connection, logger }));
    if (listening.http) keep(await startHttp(api, listening.http, options));
    keep(await Bridge.open(api, layout, { ...bridge, logger }));
    options.announce(`Bridge is taking jobs from ${bridge.queues.join(", ")}`);
    await untilStopped(options.signal);
  });
}
