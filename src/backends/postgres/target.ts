import pg, { type ClientBase, type ClientConfig, type Pool } from "pg";
import { parseDatabaseUrl, USUAL_SETTINGS, type Settings } from "../sql/settings.js";
import { formatHost } from "../url.js";

/** Where a Postgres is, and how Baton uses it. */
export interface PostgresTarget {
  /** How messages name the server. */
  readonly name: string;
  readonly config: ClientConfig;
  readonly settings: Settings;
  /** Whether to use LISTEN and NOTIFY where they work. */
  readonly listen: boolean;
  /** What the user does to each new connection. */
  readonly onConnect?: (client: ClientBase) => unknown;
}

export function targetOfUrl(text: string): PostgresTarget {
  const { options, settings, tls, port = 5432, ...url } = parseDatabaseUrl(text);
  const config = {
    ...url,
    host: options.text("host") ?? url.host,
    port,
    ssl: tls,
    application_name: options.text("application_name") ?? "baton",
    options: options.text("options"),
    enableChannelBinding: options.choice("channel_binding", ["disable", "prefer", "require"]) !== "disable",
  };
  const listen = options.choice("listen", ["true", "false"]) !== "false";
  options.refuseOthers();
  return { name: `Postgres at ${formatHost(config)}`, config, settings, listen };
}

/**
 * Baton connects as the user's pool does, on connections of its own. If it borrowed them, a busy application could keep
 * leases from being renewed, and transactions that add tasks could take every connection and wait for one more.
 */
export function targetOfPool({ options }: Pool): PostgresTarget {
  // The pool hides its password from a spread.
  const config = { ...options, password: options.password, binary: false };
  const { onConnect } = options;
  const place = new pg.Client(config);
  return { name: `Postgres at ${formatHost(place)}`, config, settings: USUAL_SETTINGS, listen: true, onConnect };
}
