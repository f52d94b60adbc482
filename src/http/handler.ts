import type { IncomingMessage, ServerResponse } from "node:http";
import { type Caller, type Gate, gateOf } from "../access/gate.js";
import type { Keyring } from "../access/keys.js";
import { requireRole } from "../access/roles.js";
import type { Api } from "../api/api.js";
import { bearerOf, traceContextOf } from "../api/headers.js";
import { refuseUnknown } from "../model/check/options.js";
import { BatonError, quote } from "../model/errors.js";
import type { Logger } from "../ports/logger.js";
import { stderrLogger } from "../telemetry/logging.js";
import type { Metrics } from "../telemetry/metrics.js";
import { readJsonBody } from "./body.js";
import { refuseOtherHosts, refuseOtherSites } from "./browsers.js";
import { BUILT_DASHBOARD, sendFile } from "./dashboard.js";
import { BadRequest, failureOf } from "./failure.js";
import { openApiDocument } from "./openapi.js";
import { probesOf } from "./probes.js";
import { formatEvent, send, sendEvents, sendJson } from "./respond.js";
import { findRoute, methodsAt } from "./router.js";
import { ROUTES } from "./routes/table.js";

export interface HttpOptions {
  /** Default: no key is asked for, and every caller may do everything. */
  readonly keys?: Keyring;
  /** Served at /metrics. */
  readonly metrics?: Pick<Metrics, "registry">;
  /** Without keys, the names by which the handler may be reached, besides `localhost` and IP addresses. */
  readonly allowHosts?: readonly string[];
  /** Where the handler is mounted, for a framework that leaves this in `request.url`. Express does not. */
  readonly basePath?: string;
  /** The folder of the pages to serve, or false for none. Default: Baton's dashboard. */
  readonly dashboard?: string | false;
  /** Default: warnings and errors go to stderr. */
  readonly logger?: Logger;
}

/** A request listener for `node:http`, and for any framework that can hand over Node's request and response. */
export interface HttpHandler {
  (request: IncomingMessage, response: ServerResponse): void;
  /** Ends waits and streams, now and from now on, so that the server can close. */
  close(): void;
}

export const HTTP_OPTION_NAMES: readonly (keyof HttpOptions)[] = [
  "keys",
  "metrics",
  "allowHosts",
  "basePath",
  "dashboard",
  "logger",
];

const API = "/api/v1";

const HEADERS = new Map([
  [
    "content-security-policy",
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; " +
      "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  ],
  ["cross-origin-resource-policy", "same-origin"],
  ["x-content-type-options", "nosniff"],
  ["referrer-policy", "same-origin"],
  ["cache-control", "no-store"],
]);

/** Serves the JSON API, the dashboard, probes and metrics. `source` is a Baton, which stays its owner's to close. */
export function createHttpHandler(source: Api | { readonly api: Api }, options: HttpOptions = {}): HttpHandler {
  refuseUnknown(options, HTTP_OPTION_NAMES);
  const site = new Site("api" in source ? source.api : source, options);
  const handler = (request: IncomingMessage, response: ServerResponse): void => void site.handle(request, response);
  return Object.assign(handler, { close: () => site.close() });
}

interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly path: string;
  readonly search: string;
}

class Site {
  readonly #options: HttpOptions;
  readonly #gate: Gate;
  readonly #closing = new AbortController();
  readonly #calls = new Set<AbortController>();
  readonly #probes: ReturnType<typeof probesOf>;

  constructor(api: Api, options: HttpOptions) {
    this.#options = options;
    this.#gate = gateOf(api, options.keys);
    this.#probes = probesOf(api, this.#closing.signal);
  }

  /** Never rejects. */
  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, whole = "", search = ""] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") ?? [];
    const base = this.#options.basePath?.replace(/\/$/, "") ?? "";
    const path = `${whole}/`.startsWith(`${base}/`) ? whole.slice(base.length) : whole;
    try {
      for (const [name, value] of HEADERS) response.setHeader(name, value);
      await this.#answer({ request, response, path, search });
    } catch (error) {
      const { status, body } = failureOf(error, this.#options.logger ?? stderrLogger);
      if (response.headersSent) return void response.end(formatEvent("error", body));
      if (status === 401) response.setHeader("www-authenticate", "Bearer");
      if (status === 405) response.setHeader("allow", methodsAt(path.slice(API.length)).join(", ") || "GET, HEAD");
      sendJson(response, status, body);
    }
  }

  close(): void {
    this.#closing.abort();
    for (const call of this.#calls) call.abort();
  }

  async #answer(exchange: Exchange): Promise<void> {
    const { request, response, path } = exchange;
    if (path.startsWith(`${API}/`) && path !== `${API}/openapi.json`) return this.#call(exchange);
    if (request.method !== "GET" && request.method !== "HEAD") {
      throw new BadRequest(405, `${quote(path)} takes only GET: the API is under api/v1`);
    }
    const probe = await this.#probes.get(path)?.();
    if (probe) sendJson(response, probe.status, probe.body);
    else if (path === `${API}/openapi.json`) sendJson(response, 200, openApiDocument(ROUTES));
    else if (path === "/metrics") await this.#metrics(exchange);
    else await this.#page(exchange);
  }

  #admit({ headers }: IncomingMessage): Caller {
    refuseOtherSites(headers);
    // A browser adds no key by itself, so with keys a page gains nothing by any name.
    if (!this.#options.keys) refuseOtherHosts(headers, this.#options.allowHosts ?? []);
    return this.#gate(bearerOf(headers.authorization));
  }

  async #call({ request, response, path, search }: Exchange): Promise<void> {
    const caller = this.#admit(request);
    const { route, subject, query } = findRoute(request.method ?? "", { path: path.slice(API.length), search });
    // The API would refuse as well, but only after the body was read, and not at all if a filter matched nothing.
    requireRole(caller.grant, route.operation);
    const body = await readJsonBody(request);
    if (!route.body) body.fields([]);

    const waits = new AbortController();
    const { signal } = waits;
    const isGone = (): boolean => response.destroyed;
    const traceContext = traceContextOf((name) => request.headers[name]?.toString());
    const call = { ...caller, subject, query, body, traceContext, signal, isGone };
    response.on("close", () => this.#calls.has(waits) && waits.abort());
    if (this.#closing.signal.aborted || isGone()) waits.abort();
    this.#calls.add(waits);
    try {
      if ("event" in route) {
        await sendEvents(response, { name: route.event, events: route.stream(call), signal });
        if (signal.aborted) throw new BatonError("unavailable", "the server is shutting down");
        response.end();
      } else {
        const answer = await route.answer(call);
        if (route.response) sendJson(response, 200, answer);
        else response.writeHead(204).end();
      }
    } finally {
      this.#calls.delete(waits);
    }
  }

  async #metrics({ request, response }: Exchange): Promise<void> {
    const { grant } = this.#admit(request);
    requireRole(grant, "listQueues");
    if (grant.queues)
      throw new BatonError("permission_denied", "metrics cover every queue: use a key that is not limited");
    const registry = this.#options.metrics?.registry;
    if (!registry) throw new BatonError("not_found", "no metrics are served here: give the handler the metrics option");
    send(response, { type: registry.contentType, body: await registry.metrics() });
  }

  async #page({ request, response, path }: Exchange): Promise<void> {
    const { dashboard = BUILT_DASHBOARD } = this.#options;
    if (dashboard === false) throw new BatonError("not_found", "no pages are served here: the API is under api/v1");
    // The pages' links are relative, so their address must end in a slash. Express keeps it whole in `originalUrl`.
    const asked = String("originalUrl" in request ? request.originalUrl : request.url);
    const last = /([^/?]*)(?:\?|$)/.exec(asked)?.[1];
    if (last && path.length <= 1) response.writeHead(302, { location: `./${last}/` }).end();
    else await sendFile(response, { folder: dashboard, path });
  }
}
