import { createSecureContext, type SecureContext } from "node:tls";
import { invalid, messageOf } from "../model/errors.js";

/** The contents of a PEM file, not its path. */
export type Pem = string | Uint8Array;

export interface ServerTls {
  readonly cert: Pem;
  readonly key: Pem;
  /** If set, clients must show a certificate that this authority signed. */
  readonly clientCa?: Pem;
}

export interface ClientTls {
  /** The authority that signed the server's certificate. Default: those that Node trusts. */
  readonly ca?: Pem;
  /** With `key`, for a server that asks for the client's certificate. */
  readonly cert?: Pem;
  readonly key?: Pem;
}

/** Refuses what Node would take and then fail on at each connection. */
export function secureContext({ ca, cert, key }: ClientTls): SecureContext {
  if (!cert !== !key) throw invalid("tls", "needs both a certificate and its key, or neither");
  // Node takes anything as an authority, and then trusts nobody.
  if (toBuffer(ca)?.includes("CERTIFICATE-----") === false) {
    throw invalid("tls", "has an authority that is not a certificate: give the contents of a PEM file");
  }
  try {
    return createSecureContext({ ca: toBuffer(ca), cert: toBuffer(cert), key: toBuffer(key) });
  } catch (error) {
    throw invalid("tls", `needs a certificate and its key, as the contents of PEM files (${messageOf(error)})`);
  }
}

export function toBuffer(pem: Pem | undefined): Buffer | undefined {
  return pem === undefined ? undefined : Buffer.from(pem);
}
