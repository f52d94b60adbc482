import { MINUTE, SECOND, type Millis } from "../../model/time.js";
import { badUrl, parseServerUrl, type UrlOptions } from "../url.js";

/** How Baton uses a database server. */
export interface Settings {
  /** The most connections that run statements. */
  readonly connections: number;
  /** How long a call waits for a free connection, and how long for its answer. */
  readonly timeout: Millis;
  /** How often to look for news, where the server does not tell of it. */
  readonly poll: Millis;
}

export const USUAL_SETTINGS: Settings = { connections: 5, timeout: 5 * SECOND, poll: 100 };

/** As `node:tls` takes them. */
export interface Tls {
  readonly ca: Buffer | undefined;
  readonly cert: Buffer | undefined;
  readonly key: Buffer | undefined;
  readonly rejectUnauthorized: boolean;
  /** Given if the server's name is not to be checked. */
  readonly checkServerIdentity?: () => undefined;
}

export interface DatabaseUrl {
  readonly host: string;
  readonly port: number | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  /** `undefined` if the URL does not say. */
  readonly tls: Tls | false | undefined;
  readonly settings: Settings;
  /** For the dialect to read its own, and refuse the rest. */
  readonly options: UrlOptions;
}

export function parseDatabaseUrl(text: string): DatabaseUrl {
  const { hosts, username, password, path, options } = parseServerUrl(text);
  if (hosts.length > 1) throw badUrl(text, "has several hosts: give the one that takes writes");
  const settings = {
    connections: options.integer("connections", { min: 1, max: 100 }) ?? USUAL_SETTINGS.connections,
    timeout: options.integer("timeout", { min: 100, max: 10 * MINUTE }) ?? USUAL_SETTINGS.timeout,
    poll: options.integer("poll", { min: 5, max: SECOND }) ?? USUAL_SETTINGS.poll,
  };
  const tls = tlsOf(options);
  return { ...hosts[0], user: username, password, database: path || undefined, tls, settings, options };
}

/** The options have the names and meanings that libpq gives them. */
function tlsOf(options: UrlOptions): DatabaseUrl["tls"] {
  const files = { ca: options.file("sslrootcert"), cert: options.file("sslcert"), key: options.file("sslkey") };
  const implied = Object.values(files).some(Boolean) ? "verify-full" : undefined;
  const mode = options.choice("sslmode", ["disable", "require", "verify-ca", "verify-full"]) ?? implied;
  if (mode === undefined) return undefined;
  if (mode === "disable") return false;
  if (mode === "verify-full") return { ...files, rejectUnauthorized: true };
  const rejectUnauthorized = mode === "verify-ca" || files.ca !== undefined;
  return { ...files, rejectUnauthorized, checkServerIdentity: () => undefined };
}
