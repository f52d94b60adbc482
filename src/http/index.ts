// The public surface of `baton-queue/http`. Users hand over a Baton: the `Api` under it is not theirs to rely on.
import type { Baton } from "../client/baton.js";
import { createHttpHandler as handlerFor, type HttpHandler, type HttpOptions } from "./handler.js";
import { type HttpServer, type HttpServerOptions, serveHttp as serve } from "./server.js";

export { createKey, type KeyEntry, Keyring } from "../access/keys.js";
export type { Role } from "../access/roles.js";
export type { ServerTls } from "../access/tls.js";
export type { HttpHandler, HttpOptions, HttpServer, HttpServerOptions };

/** A request handler for the JSON API, the dashboard, probes and metrics. The Baton stays its owner's to close. */
export const createHttpHandler: (baton: Baton, options?: HttpOptions) => HttpHandler = handlerFor;

/** Serves the same on a port of its own. */
export const serveHttp: (baton: Baton, options: HttpServerOptions) => Promise<HttpServer> = serve;
