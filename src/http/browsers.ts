// Keeps other web pages from using a visitor's browser to reach the server.
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { BatonError, quote } from "../model/errors.js";

/** Browsers say where a request comes from, and no page can change that. Other clients say nothing. */
export function refuseOtherSites({ "sec-fetch-site": site, origin, host }: IncomingHttpHeaders): void {
  const own =
    site === undefined
      ? origin === undefined || origin.replace(/^https?:\/\//, "") === host
      : site === "same-origin" || site === "none";
  if (!own) throw new BatonError("permission_denied", "a page of another site may not call this server");
}

/**
 * A page can point its own name at this server, and then counts as the same site. Its requests still carry that name,
 * so only names that no stranger controls are served.
 */
export function refuseOtherHosts({ host = "" }: IncomingHttpHeaders, allowed: readonly string[]): void {
  const name = host.replace(/:\d+$/, "").toLowerCase();
  if (name === "localhost" || isIP(name.replace(/^\[(.*)\]$/, "$1")) !== 0) return;
  if (allowed.some((other) => other.toLowerCase() === name)) return;
  const mend = "use keys, or allow that name with --allow-hosts or the hosts option";
  throw new BatonError("permission_denied", `a server without keys does not answer as ${quote(name)}: ${mend}`);
}
