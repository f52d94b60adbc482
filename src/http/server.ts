import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { secureContext, type ServerTls, toBuffer } from "../access/tls.js";
import type { Api } from "../api/api.js";
import { cannotListen, parseAddress } from "../model/address.js";
import { refuseUnknown } from "../model/check/options.js";
import { type Millis, MINUTE, SECOND } from "../model/time.js";
import { createHttpHandler, HTTP_OPTION_NAMES, type HttpOptions } from "./handler.js";

export interface HttpServerOptions extends HttpOptions {
  /** `host:port`. Port 0 picks a free one. */
  readonly address: string;
  readonly tls?: ServerTls;
}

export interface HttpServer {
  /** With the port that was bound, and no final slash. */
  readonly url: string;
  /** Ends waits and streams, and gives other requests a moment to finish. Leaves the API open. Safe to repeat. */
  close(): Promise<void>;
}

const CLOSE_GRACE: Millis = 3 * SECOND;
const IDLE_SWEEP: Millis = 20;

/** Serves the handler on a port of its own. */
export async function serveHttp(source: Api | { readonly api: Api }, options: HttpServerOptions): Promise<HttpServer> {
  refuseUnknown(options, ["address", "tls", ...HTTP_OPTION_NAMES]);
  const { address, tls, ...handlerOptions } = options;
  if (tls) refuseUnknown(tls, ["cert", "key", "clientCa"], "tls.");
  const { host, port } = parseAddress(address);
  const handler = createHttpHandler(source, handlerOptions);
  const server = serverFor(handler, tls);
  server.requestTimeout = MINUTE;
  try {
    await once(server.listen(port, host.replace(/[[\]]/g, "")), "listening");
  } catch (cause) {
    throw cannotListen("HTTP", address, cause);
  }

  const bound = server.address();
  let closed: Promise<void> | undefined;
  return {
    url: `${tls ? "https" : "http"}://${host}:${typeof bound === "string" ? port : (bound?.port ?? port)}`,
    close() {
      handler.close();
      return (closed ??= shutDown(server));
    },
  };
}

function serverFor(handler: RequestListener, tls: ServerTls | undefined): Server {
  if (!tls) return createServer(handler);
  secureContext({ ...tls, ca: tls.clientCa });
  const pems = { cert: toBuffer(tls.cert), key: toBuffer(tls.key), ca: toBuffer(tls.clientCa) };
  return createSecureServer({ ...pems, requestCert: tls.clientCa !== undefined }, handler);
}

async function shutDown(server: Server): Promise<void> {
  // Node closes only the connections that are idle at this moment, and not those that finish their answer later.
  const sweep = setInterval(() => server.closeIdleConnections(), IDLE_SWEEP);
  await new Promise<void>((resolve) => {
    const force = setTimeout(resolve, CLOSE_GRACE);
    server.close(() => {
      clearTimeout(force);
      resolve();
    });
  });
  clearInterval(sweep);
  server.closeAllConnections();
}
