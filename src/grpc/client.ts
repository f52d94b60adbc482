import type { Api } from "../api/api.js";
import { invalid } from "../model/errors.js";
import { type Millis, SECOND } from "../model/time.js";
import { Connection } from "./connection.js";
import { checkHealth } from "./stubs/health.js";
import { queueStub } from "./stubs/queues.js";
import { scheduleStub } from "./stubs/schedules.js";
import { taskStub } from "./stubs/tasks.js";
import { workerStub } from "./stubs/workers.js";
import { clientCredentials, type ClientTls } from "./tls.js";

export interface GrpcClientOptions {
  /** Sent with every call, as `authorization: Bearer`. */
  readonly apiKey?: string;
  /** For a `grpcs://` URL. */
  readonly tls?: ClientTls;
  /** How long a call may take, not counting a wait that it asks for. Default 10 s. */
  readonly timeout?: Millis;
}

const DEFAULT_PORT = "50051";

/** The API of the server at `grpc://host:port`, or `grpcs://host:port` for TLS. It connects on the first call. */
export function connectGrpc(url: string, options: GrpcClientOptions = {}): Api {
  const { apiKey, tls, timeout = 10 * SECOND } = options;
  const [, secure, host, port = DEFAULT_PORT] =
    /^grpc(s?):\/\/(\[[\da-f:.]+\]|[\w.-]+)(?::(\d+))?\/?$/i.exec(url) ?? [];
  // The URL is not repeated, as a wrong one may hold a password.
  if (host === undefined || Number(port) < 1 || Number(port) > 65_535) {
    throw invalid("url", 'must be "grpc://host:port" or "grpcs://host:port", with nothing more');
  }
  if (tls && !secure) throw invalid("tls", 'is set, but the URL is not encrypted: start it with "grpcs://"');
  if (!Number.isFinite(timeout) || timeout <= 0) throw invalid("timeout", `is ${timeout}, but must be more than zero`);

  const credentials = clientCredentials(secure ? (tls ?? {}) : undefined);
  const connection = new Connection({ address: `${host}:${port}`, credentials, apiKey, timeout });
  return {
    ...taskStub(connection),
    ...workerStub(connection),
    ...scheduleStub(connection),
    ...queueStub(connection),
    checkHealth: () => checkHealth(connection),
    close: () => connection.close(),
  };
}
