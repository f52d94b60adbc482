// baton-queue/http
export { createKey, type KeyEntry, Keyring } from "../access/keys.js";
export type { Role } from "../access/roles.js";
export type { ServerTls } from "../access/tls.js";
export { createHttpHandler, type HttpHandler, type HttpOptions } from "./handler.js";
export { type HttpServer, type HttpServerOptions, serveHttp } from "./server.js";
