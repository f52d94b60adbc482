// What a server and a worker do to listen.
import type { Api } from "../src/api/api.js";
import { serveHttp } from "../src/http/server.js";
import type { Part } from "./lifetime.js";
import type { ServiceOptions } from "./worker/worker.js";

export interface Listening {
  /** `HOST:PORT`. Missing for no HTTP. */
  readonly http?: string;
  readonly hosts?: readonly string[];
}

export async function startHttp(api: Api, address: string, options: ServiceOptions): Promise<Part> {
  const { listening, logger, announce } = options;
  const server = await serveHttp(api, { address, hosts: listening.hosts, logger });
  announce(`Serving HTTP on ${server.url}`);
  return server;
}
