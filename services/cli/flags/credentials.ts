// How a command proves itself to a server, and checks the server.
import type { Command } from "commander";
import type { ClientTls } from "../../../src/access/tls.js";
import { usageError } from "../exit.js";
import { readText } from "../input/file.js";

export interface CredentialFlags {
  readonly apiKey?: string;
  readonly tls?: boolean;
  readonly tlsCa?: string;
  readonly tlsClientCert?: string;
  readonly tlsClientKey?: string;
}

export function addCredentialFlags(command: Command): void {
  command
    .option("--api-key <key>", "for a server with keys; other users can read a flag, so prefer the variable")
    .option("--tls", "reach the server over TLS; the next three imply this")
    .option("--tls-ca <file>", "the authority that signed the server's certificate")
    .option("--tls-client-cert <file>", "a certificate for a server that asks for one")
    .option("--tls-client-key <file>", "that certificate's private key");
}

export async function clientTlsOf(flags: CredentialFlags): Promise<ClientTls | undefined> {
  const [ca, cert, key] = await Promise.all([flags.tlsCa, flags.tlsClientCert, flags.tlsClientKey].map(readPem));
  return (ca ?? cert ?? key ?? flags.tls) ? { ca, cert, key } : undefined;
}

/** An empty file must not pass for a flag that was not given, which would turn a check off. */
export async function readPem(file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const text = await readText(file);
  if (!text.includes("-----BEGIN ")) throw usageError(`${file} is not a PEM file: it has no "-----BEGIN" line`);
  return text;
}
