import { readFileSync } from "node:fs";
import { BatonError, messageOf, quote } from "../model/errors.js";

export interface Host {
  /** A name or an address. An IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number | undefined;
}

/** `scheme://user:password@host:port,host:port/path?name=value`, with every part percent-decoded. */
export interface ServerUrl {
  /** Lower case, without the colon. */
  readonly scheme: string;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly hosts: readonly [Host, ...Host[]];
  /** Without the leading slash. */
  readonly path: string;
  readonly options: UrlOptions;
  /** The URL as messages and logs may show it. */
  readonly redacted: string;
}

const SCHEME = /^([a-z][a-z0-9+.-]*):/i;
const SERVER_URL = /^([a-z][a-z0-9+.-]*):\/\/(?:([^/?#]*)@)?([^/?#@]*)(?:\/([^?#@]*))?(?:\?([^#@]*))?$/i;
const HOST = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i;
const SECRET_OPTION = /([?&][^=&?]*(?:pass|pwd|secret|token|seed)[^=&?]*=)[^&]*/gi;

/** In lower case, or `undefined` if the text starts with none. */
export function schemeOf(url: string): string | undefined {
  return SCHEME.exec(url)?.[1]?.toLowerCase();
}

/** Hides credentials, even in a URL that does not parse. A lone user name is hidden too, since it may be a token. */
export function redactUrl(url: string): string {
  const at = url.lastIndexOf("@");
  const [start = "", user] = /^[a-z][\w+.-]*:\/\/([^:@/?]*:)?/i.exec(url.slice(0, at + 1)) ?? [];
  const hideOptions = (text: string): string => text.replace(SECRET_OPTION, "$1***");
  if (at < 0) return hideOptions(url);
  // An "@" in a secret option cannot be told from the end of a password that has a "?" in it.
  if (!hideOptions(url.slice(0, at + 1)).endsWith("@"))
    return `${start.slice(0, start.length - (user?.length ?? 0))}***`;
  return `${start}***${hideOptions(url.slice(at))}`;
}

/** `problem` completes a sentence that starts with the URL. */
export function badUrl(url: string, problem: string): BatonError {
  return new BatonError("invalid_argument", `The backend URL ${quote(redactUrl(url))} ${problem}`);
}

/** Percent-decodes one part of `url`. */
export function decodePart(url: string, part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw badUrl(url, 'has a "%" that starts no valid escape: write a percent sign as %25');
  }
}

export function parseServerUrl(url: string): ServerUrl {
  const [, scheme, credentials = "", hosts = "", path = "", query = ""] = SERVER_URL.exec(url) ?? [];
  if (scheme === undefined) {
    throw badUrl(url, "is not of the form scheme://user:password@host:port: percent-encode any / ? # or @ in a value");
  }
  const [username = "", ...password] = credentials.split(":");
  const [first = "", ...others] = hosts.split(",");
  return {
    scheme: scheme.toLowerCase(),
    username: decodePart(url, username) || undefined,
    password: decodePart(url, password.join(":")) || undefined,
    hosts: [parseHost(url, first), ...others.map((host) => parseHost(url, host))],
    path: decodePart(url, path),
    options: new UrlOptions(url, query),
    redacted: redactUrl(url),
  };
}

function parseHost(url: string, text: string): Host {
  const [, address, name, digits] = HOST.exec(text) ?? [];
  const host = address ?? name;
  if (host === undefined) throw badUrl(url, "needs hosts of the form name, name:port or [::1]:port, between commas");
  const port = digits === undefined ? undefined : Number(digits);
  if (port !== undefined && (port < 1 || port > 65_535)) throw badUrl(url, "has a port outside 1 to 65535");
  return { host, port };
}

/** `host:port`, for drivers and messages. */
export function formatHost({ host, port }: Host): string {
  return `${host.includes(":") ? `[${host}]` : host}${port === undefined ? "" : `:${String(port)}`}`;
}

/** The options after a URL's `?`. Read each one that the backend knows, then call `refuseOthers`. */
export class UrlOptions {
  readonly #url: string;
  readonly #values = new Map<string, string>();
  readonly #known = new Set<string>();

  constructor(url: string, query: string) {
    this.#url = url;
    for (const pair of query.split("&").filter(Boolean)) {
      const [name = "", ...value] = pair.split("=");
      this.#values.set(decodePart(url, name), decodePart(url, value.join("=")));
    }
  }

  text(name: string): string | undefined {
    this.#known.add(name);
    return this.#values.get(name);
  }

  integer(name: string, { min, max }: { readonly min: number; readonly max: number }): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw badUrl(this.#url, `needs a whole number from ${String(min)} to ${String(max)} for ${name}`);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name)?.toLowerCase();
    const choice = choices.find((candidate) => candidate.toLowerCase() === text);
    if (text === undefined || choice !== undefined) return choice;
    throw badUrl(this.#url, `needs one of ${choices.join(", ")} for ${name}`);
  }

  /** The content of the file that the option names. */
  file(name: string): Buffer | undefined {
    const path = this.text(name);
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw badUrl(this.#url, `names a ${name} file that cannot be read (${messageOf(error)})`);
    }
  }

  /** A misspelt option must not pass for a setting that took effect. */
  refuseOthers(): void {
    if ([...this.#values.keys()].every((name) => this.#known.has(name))) return;
    throw badUrl(this.#url, `has an unknown option: it takes ${[...this.#known].join(", ") || "none"}`);
  }
}
