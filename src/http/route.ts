import type { Caller } from "../access/gate.js";
import type { Operation } from "../access/roles.js";
import type { JsonValue } from "../json/value.js";
import type { TraceContext } from "../model/spec.js";
import type { Query } from "./query.js";
import type { Fields, Schema } from "./schema.js";

/** One request, as a route sees it. */
export interface Call extends Caller {
  /** The value of the path's parameter. No path has more than one. */
  readonly subject: string;
  readonly query: Query;
  /** An empty object if none was sent. */
  readonly body: JsonValue;
  readonly traceContext: TraceContext | undefined;
  /** Fires when the caller has gone, or the server is closing. */
  readonly signal: AbortSignal;
  /** Whether no answer can reach the caller any more. */
  readonly isGone: () => boolean;
}

interface Description {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** Under /api/v1, with its parameter in braces. */
  readonly path: string;
  /** The operation of the API whose roles may use the route. */
  readonly operation: Operation;
  /** Names the route in OpenAPI. Default: the operation. */
  readonly name?: string;
  readonly summary: string;
  readonly query?: Fields;
  readonly body?: Schema;
}

export interface PlainRoute extends Description {
  /** Missing if the answer is 204. */
  readonly response?: Schema;
  answer(call: Call): Promise<unknown>;
}

/** Answers with server-sent events. */
export interface StreamRoute extends Description {
  readonly event: string;
  readonly response: Schema;
  stream(call: Call): AsyncIterable<object>;
}

export type Route = PlainRoute | StreamRoute;

export function parameterOf({ path }: Route): string | undefined {
  return /\{(\w+)\}/.exec(path)?.[1];
}
