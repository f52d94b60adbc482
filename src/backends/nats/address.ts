import { readFileSync } from "node:fs";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import { credsAuthenticator, type ConnectionOptions, type TlsOptions } from "nats";
import { messageOf } from "../../model/errors.js";
import { MIB } from "../../model/limits.js";
import { badUrl, formatHost, parseServerUrl, type ServerUrl } from "../url.js";

const DEFAULT_PORT = 4222;

export interface Address {
  /** Each as `host:port`. */
  readonly servers: readonly string[];
  readonly options: ConnectionOptions;
  readonly replicas: number;
  /** How many bytes JetStream may store. */
  readonly capacity?: number;
}

function readOption(url: string, { options }: ServerUrl, name: string): string | undefined {
  const path = options.text(name);
  try {
    return path === undefined ? undefined : readFileSync(path, "utf8");
  } catch (error) {
    throw badUrl(url, `names a ${name} file that cannot be read: ${messageOf(error)}`);
  }
}

function tlsOptions(url: string, parsed: ServerUrl): TlsOptions | undefined {
  const wanted = parsed.options.choice("tls", ["true", "false"]);
  const [ca, cert, key] = ["ca", "cert", "key"].map((name) => readOption(url, parsed, name));
  const hasFiles = (ca ?? cert ?? key) !== undefined;
  if ((cert === undefined) !== (key === undefined)) throw badUrl(url, "needs both cert and key, or neither");
  if (wanted === "false" && hasFiles) throw badUrl(url, "names TLS files, and also has tls=false");
  if (wanted !== "true" && !hasFiles) return undefined;
  const tls = {
    ca,
    cert,
    key,
    // Given an IP address, the client would check the certificate against "localhost".
    checkServerIdentity(_: string, certificate: PeerCertificate): Error | undefined {
      const mismatches = parsed.hosts.map(({ host }) => checkServerIdentity(host, certificate));
      return mismatches.includes(undefined) ? undefined : mismatches[0];
    },
  };
  return tls;
}

function credentials(url: string, parsed: ServerUrl): ConnectionOptions {
  const { username, password } = parsed;
  const creds = readOption(url, parsed, "creds");
  if (creds !== undefined) {
    if ((username ?? password) !== undefined) throw badUrl(url, "has both a creds file and a user or token");
    return { authenticator: credsAuthenticator(Buffer.from(creds)) };
  }
  if (username !== undefined && password !== undefined) return { user: username, pass: password };
  return { token: username ?? password };
}

export function parseAddress(url: string): Address {
  const parsed = parseServerUrl(url);
  if (parsed.path !== "") throw badUrl(url, "has a path, which NATS does not use: set a namespace instead");
  const servers = parsed.hosts.map(({ host, port = DEFAULT_PORT }) => formatHost({ host, port }));
  const options = { tls: tlsOptions(url, parsed), ...credentials(url, parsed) };
  const replicas = parsed.options.integer("replicas", { min: 1, max: 5 }) ?? 1;
  const capacity = parsed.options.integer("capacity", { min: 1, max: 1e9 });
  parsed.options.refuseOthers();
  return { servers, options, replicas, capacity: capacity && capacity * MIB };
}
