// Where a server or a worker listens, and whom it lets in.
import type { Command } from "commander";
import type { ServerTls } from "../../../src/access/tls.js";
import { isLoopback, parseAddress } from "../../../src/model/address.js";
import type { Logger } from "../../../src/ports/logger.js";
import type { Listening } from "../../listeners.js";
import { usageError } from "../exit.js";
import { followKeys } from "../input/keys-file.js";
import { readPem } from "./credentials.js";
import { flag, names } from "./values.js";

export const DEFAULT_HTTP = "127.0.0.1:8080";
export const LISTENING_GROUP = "Listening:";

export interface ListeningFlags {
  readonly grpc?: string;
  readonly http?: string;
  readonly keys?: string;
  readonly insecure?: boolean;
  readonly allowHosts?: readonly string[];
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsClientCa?: string;
}

export function addListeningFlags(command: Command, httpDefault: string): void {
  command
    .optionsGroup(LISTENING_GROUP)
    .option("--http <host:port>", 'where the HTTP API, the dashboard and metrics are served, or "off"', httpDefault)
    .option("--keys <file>", 'ask callers for one of these API keys; see "baton key"')
    .option("--insecure", "listen beyond loopback without keys, letting anyone who can connect do anything")
    .addOption(
      flag("--allow-hosts <names>", "without keys, the host names that HTTP answers to besides localhost", names),
    )
    .option("--tls-cert <file>", "serve TLS with this certificate")
    .option("--tls-key <file>", "the certificate's private key")
    .option("--tls-client-ca <file>", "admit only clients with a certificate that this authority signed");
}

export async function listeningOf(flags: ListeningFlags, logger: Logger): Promise<Listening> {
  const http = flags.http === "off" ? undefined : flags.http;
  const tls = await serverTlsOf(flags);
  for (const [name, address] of Object.entries({ "--grpc": flags.grpc, "--http": http })) {
    if (address === undefined || isLoopback(parseAddress(address, name).host)) continue;
    if (flags.keys === undefined && !flags.insecure) {
      throw usageError(
        `${name} ${address} is open to other machines: give --keys (see "baton key create"), or --insecure`,
      );
    }
    if (flags.keys === undefined)
      logger.warn({ address }, "listening without keys: whoever can connect may do anything");
    else if (!tls) logger.warn({ address }, "listening without TLS: keys and payloads travel in the clear");
  }
  const keys = flags.keys === undefined ? undefined : await followKeys(flags.keys, logger);
  return { http, allowHosts: flags.allowHosts, keys, tls };
}

async function serverTlsOf({ tlsCert, tlsKey, tlsClientCa }: ListeningFlags): Promise<ServerTls | undefined> {
  const [cert, key, clientCa] = await Promise.all([tlsCert, tlsKey, tlsClientCa].map(readPem));
  if (cert && key) return { cert, key, clientCa };
  if (cert ?? key ?? clientCa) throw usageError("serving TLS needs both --tls-cert and --tls-key");
  return undefined;
}
