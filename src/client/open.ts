// The one place where the library chooses between an engine of its own and a server.
import type { Api } from "../api/api.js";
import { type BackendTarget, openBackends } from "../backends/open.js";
import { Engine } from "../engine/engine.js";
import type { EngineListener } from "../engine/events.js";
import type { ClientTls } from "../grpc/tls.js";
import { refuseUnknown } from "../model/check/options.js";
import type { Duration } from "../model/duration.js";
import { invalid } from "../model/errors.js";
import type { Logger } from "../ports/logger.js";
import { logEvents, stderrLogger } from "../telemetry/logging.js";
import { optionalDuration } from "./task-options.js";

export type { BackendTarget, ClientTls };

const DEFAULT_BACKEND = "sqlite:.baton/baton.db";

/** Give one of `backend`, `broker` with `store`, and `server`. With none, tasks are kept in `.baton/baton.db`. */
interface Destination {
  /** Both the broker and the store: a URL, or your own client or pool, which Baton leaves open. */
  readonly backend?: BackendTarget;
  /** The same, or your own `Broker`. */
  readonly broker?: BackendTarget;
  /** The same, or your own `Store`. */
  readonly store?: BackendTarget;
  /** Keeps this deployment apart from others on the same backend. Default: `baton`. */
  readonly namespace?: string;
  /** How long a task stays with a worker that has gone silent. Default 15 s. */
  readonly lease?: Duration;
  /** A Baton server, as `grpc://host:port`, or `grpcs://host:port` for TLS. */
  readonly server?: string;
  readonly apiKey?: string;
  readonly tls?: ClientTls;
}

export interface OpenOptions extends Destination {
  /** Any logger with pino's methods. Default: warnings and errors go to stderr. */
  readonly logger?: Logger;
  /** They hear nothing through a server, whose engine is in another process. */
  readonly listeners?: readonly EngineListener[];
}

export function isServerUrl(target: unknown): target is string {
  return typeof target === "string" && /^grpcs?:/i.test(target);
}

export async function openApi(options: OpenOptions = {}): Promise<Api> {
  return options.server === undefined ? openEngine(options) : openServer(options.server, options);
}

async function openServer(server: string, options: OpenOptions): Promise<Api> {
  refuse(options, ["backend", "broker", "store", "namespace", "lease"], "with a server, which has its own: remove one");
  if (options.tls !== undefined) refuseUnknown(options.tls, ["ca", "cert", "key"], "tls.");
  const { connectGrpc } = await import("../grpc/client.js");
  return connectGrpc(server, { apiKey: options.apiKey, tls: options.tls });
}

async function openEngine(options: OpenOptions): Promise<Api> {
  const { namespace, logger = stderrLogger, listeners = [] } = options;
  refuse(options, ["apiKey", "tls"], "without a server: a backend takes its credentials and TLS from its URL");
  const lease = optionalDuration(options.lease, "lease");
  const warn = (message: string): void => logger.warn({}, message);
  const { broker, store } = await openBackends({ ...chooseTargets(options), namespace, warn });
  try {
    return await Engine.open({ broker, store, lease, listeners: [logEvents(logger), ...listeners] });
  } catch (error) {
    await Promise.allSettled([broker.close(), store.close()]);
    throw error;
  }
}

function chooseTargets(options: Destination): { broker: BackendTarget; store: BackendTarget } {
  const { backend = DEFAULT_BACKEND, broker, store } = options;
  for (const field of ["backend", "broker", "store"] as const) {
    if (isServerUrl(options[field])) throw invalid(field, "names a Baton server: give it as the server instead");
  }
  if (options.backend !== undefined) refuse(options, ["broker", "store"], "with a backend, which is both: remove one");
  if (broker === undefined && store === undefined) return { broker: backend, store: backend };
  if (broker === undefined) throw invalid("broker", "is missing: give one beside the store, or one backend for both");
  if (store === undefined) throw invalid("store", "is missing: give one beside the broker, or one backend for both");
  return { broker, store };
}

function refuse(options: Destination, fields: readonly (keyof Destination)[], reason: string): void {
  const given = fields.find((field) => options[field] !== undefined);
  if (given !== undefined) throw invalid(given, `cannot be used ${reason}`);
}
