import { BatonError, invalid, messageOf, quote } from "./errors.js";

export interface Address {
  /** An IPv6 address keeps its brackets. */
  readonly host: string;
  readonly port: number;
}

export function parseAddress(text: string, field = "address"): Address {
  const [, host, port] = /^(\[[\da-f:.]+\]|[\w.-]+):(\d+)$/i.exec(text) ?? [];
  if (host !== undefined && Number(port) <= 65_535) return { host, port: Number(port) };
  throw invalid(field, `is ${quote(text)}, but must be a host and a port, such as "127.0.0.1:50051"`);
}

/** Whether only this machine can reach the host. Any other name may resolve to anything. */
export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i.test(host);
}

export function cannotListen(protocol: string, address: string, cause: unknown): BatonError {
  const message = messageOf(cause);
  const reason = message.includes("EADDRINUSE")
    ? "the port is in use. Stop what holds it, or choose another"
    : (/listen (E[^\]]+)/.exec(message)?.[1] ?? message);
  return new BatonError("failed_precondition", `cannot serve ${protocol} on ${address}: ${reason}`, { cause });
}
