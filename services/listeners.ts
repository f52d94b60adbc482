// How a server or a worker listens.
import type { Keyring } from "../src/access/keys.js";
import type { ServerTls } from "../src/access/tls.js";
import type { Api } from "../src/api/api.js";
import { serveHttp } from "../src/http/server.js";
import type { Part } from "./lifetime.js";
import type { ServiceOptions } from "./worker/worker.js";

export interface Listening {
  /** `HOST:PORT`. Missing for no HTTP. */
  readonly http?: string;
  readonly allowHosts?: readonly string[];
  readonly keys?: Keyring;
  readonly tls?: ServerTls;
}

export async function startHttp(api: Api, address: string, options: ServiceOptions): Promise<Part> {
  const { listening, metrics, logger, announce } = options;
  const { allowHosts, keys, tls } = listening;
  const server = await serveHttp(api, { allowHosts, keys, tls, address, metrics, logger });
  announce(`Serving HTTP on ${server.url}`);
  return server;
}
