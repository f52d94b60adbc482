// What travels beside a request: the caller's key and trace context.
import type { Metadata } from "@grpc/grpc-js";
import { invalid } from "../model/errors.js";
import type { TraceContext } from "../model/spec.js";

const TRACE_KEYS = ["traceparent", "tracestate"];
const PRINTABLE_ASCII = /^[ -~]+$/;

/** W3C Trace Context lets a longer header be dropped. */
const MAX_TRACE_LENGTH = 512;

export function writeApiKey(metadata: Metadata, apiKey: string): void {
  if (!/^[!-~]+$/.test(apiKey)) throw invalid("apiKey", "must be printable ASCII without spaces, and not empty");
  metadata.set("authorization", `Bearer ${apiKey}`);
}

export function readApiKey(metadata: Metadata): string | undefined {
  return /^Bearer +(\S+)$/i.exec(metadata.get("authorization")[0]?.toString() ?? "")?.[1];
}

/** A malformed header is left out: tracing never fails a call. */
export function writeTraceContext(metadata: Metadata, context: TraceContext): void {
  for (const key of TRACE_KEYS) {
    const value = context[key];
    if (value !== undefined && isTraceHeader(value)) metadata.set(key, value);
  }
}

export function readTraceContext(metadata: Metadata): TraceContext | undefined {
  if (metadata.get("traceparent").length === 0) return undefined;
  const headers = TRACE_KEYS.map((key): [string, string] => [key, metadata.get(key).join(",")]);
  return Object.fromEntries(headers.filter(([, value]) => isTraceHeader(value)));
}

function isTraceHeader(value: string): boolean {
  return value.length <= MAX_TRACE_LENGTH && PRINTABLE_ASCII.test(value);
}
