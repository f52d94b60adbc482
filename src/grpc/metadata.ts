// The caller's key and trace context, as gRPC metadata.
import type { Metadata } from "@grpc/grpc-js";
import { bearerOf, traceContextOf } from "../api/headers.js";
import { invalid } from "../model/errors.js";
import type { TraceContext } from "../model/spec.js";

export function writeApiKey(metadata: Metadata, apiKey: string): void {
  if (!/^[!-~]+$/.test(apiKey)) throw invalid("apiKey", "must be printable ASCII without spaces, and not empty");
  metadata.set("authorization", `Bearer ${apiKey}`);
}

export function readApiKey(metadata: Metadata): string | undefined {
  return bearerOf(metadata.get("authorization")[0]?.toString());
}

export function writeTraceContext(metadata: Metadata, context: TraceContext): void {
  for (const [name, value] of Object.entries(traceContextOf((name) => context[name]) ?? {})) metadata.set(name, value);
}

export function readTraceContext(metadata: Metadata): TraceContext | undefined {
  return traceContextOf((name) => metadata.get(name).join(","));
}
