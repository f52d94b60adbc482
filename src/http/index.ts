// baton-queue/http
export type { ServerTls } from "../access/tls.js";
export { createHttpHandler, type HttpHandler, type HttpOptions } from "./handler.js";
export { type HttpServer, type HttpServerOptions, serveHttp } from "./server.js";
