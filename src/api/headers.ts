// What travels beside a request, on any transport: the caller's key and trace context.
import type { TraceContext } from "../model/spec.js";

const TRACE_HEADERS = ["traceparent", "tracestate"];
const PRINTABLE_ASCII = /^[ -~]+$/;

/** W3C Trace Context lets a longer header be dropped. */
const MAX_TRACE_LENGTH = 512;

export function bearerOf(authorization: string | undefined): string | undefined {
  return /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1];
}

/** A malformed header is left out: tracing never fails a call. */
export function traceContextOf(header: (name: string) => string | undefined): TraceContext | undefined {
  if (!header("traceparent")) return undefined;
  const headers = TRACE_HEADERS.map((name): [string, string] => [name, header(name) ?? ""]);
  return Object.fromEntries(
    headers.filter(([, value]) => value.length <= MAX_TRACE_LENGTH && PRINTABLE_ASCII.test(value)),
  );
}
