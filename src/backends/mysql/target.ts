import type { ConnectionOptions, Pool } from "mysql2";
import { BatonError } from "../../model/errors.js";
import { parseDatabaseUrl, USUAL_SETTINGS, type Settings } from "../sql/settings.js";
import { badUrl, formatHost } from "../url.js";

/** A pool from `mysql2`, or its wrapper from `mysql2/promise`. */
export type MysqlPool = Pool | { readonly pool: Pool };

/** Where a MySQL is, and how Baton uses it. */
export interface MysqlTarget {
  /** How messages name the server. */
  readonly name: string;
  readonly config: ConnectionOptions & { readonly database: string };
  readonly settings: Settings;
}

/** What says where to connect and as whom. A pool's other options would change what Baton reads. */
const BORROWED = [
  ...["host", "port", "socketPath", "localAddress", "stream", "ssl", "database"],
  ...["user", "password", "password2", "password3", "passwordSha1", "authPlugins", "enableCleartextPlugin"],
  ...["serverPublicKey", "allowPublicKeyRetrieval"],
];

export function targetOfUrl(text: string): MysqlTarget {
  const { options, settings, tls, database, port = 3306, ...url } = parseDatabaseUrl(text);
  if (database === undefined) throw badUrl(text, "needs the name of a database as its path, as in /app");
  const socketPath = options.text("socket");
  const serverPublicKey = options.file("serverPublicKey");
  const mayAskForKey = options.choice("allowPublicKeyRetrieval", ["true", "false"]) === "true";
  options.refuseOthers();
  const ssl = tls ? { ...tls, verifyIdentity: tls.checkServerIdentity === undefined } : undefined;
  // Older drivers know neither option, and warn of each that they are given.
  const login = { ...(serverPublicKey && { serverPublicKey }), ...(mayAskForKey && { allowPublicKeyRetrieval: true }) };
  return targetOf({ ...url, ...login, port, socketPath, database, ssl }, settings);
}

/** Baton connects as the user's pool does, on connections of its own, so that neither can starve the other. */
export function targetOfPool(given: MysqlPool): MysqlTarget {
  const theirs: unknown = Reflect.get(("pool" in given ? given.pool : given).config, "connectionConfig");
  const entries = Object.entries(theirs ?? {}).filter(([name, value]) => BORROWED.includes(name) && Boolean(value));
  const config: ConnectionOptions = Object.fromEntries(entries);
  const { database } = config;
  if (database === undefined) throw new BatonError("invalid_argument", "The MySQL pool must name a database");
  return targetOf({ ...config, database }, USUAL_SETTINGS);
}

function targetOf(config: MysqlTarget["config"], settings: Settings): MysqlTarget {
  const { socketPath, host = "localhost", port } = config;
  return { name: `MySQL at ${socketPath ?? formatHost({ host, port })}`, config, settings };
}
