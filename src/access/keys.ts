import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { setMaxListeners } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { refuseUnknown } from "../model/check/options.js";
import { checkChoice, checkList, checkName, checkNames, checkObject } from "../model/check/values.js";
import { BatonError, invalid, quote } from "../model/errors.js";
import { type Grant, ROLES } from "./roles.js";

/** What a server keeps of a key. The key cannot be worked out from it. */
export interface KeyEntry extends Grant {
  readonly name: string;
  /** `sha256:SALT:DIGEST`. */
  readonly hash: string;
}

const GRANT_FIELDS: readonly (keyof Grant)[] = ["name", "role", "queues"];
const HASH = /^sha256:([\da-f]{32}):([\da-f]{64})$/;

/** A key holds 256 random bits, which is why a fast hash is enough. It is shown once, and only `entry` is kept. */
export function createKey(grant: Omit<KeyEntry, "hash">): { readonly key: string; readonly entry: KeyEntry } {
  refuseUnknown(grant, GRANT_FIELDS);
  checkGrant(grant, "");
  const key = `baton_${randomBytes(32).toString("base64url")}`;
  const salt = randomBytes(16).toString("hex");
  const { name, role, queues } = grant;
  return { key, entry: { name, role, queues, hash: `sha256:${salt}:${digestOf(key, salt).toString("hex")}` } };
}

export interface KnownKey {
  readonly grant: Grant;
  /** Known to every server that has the entry, and not to the key's holder. */
  readonly secret: string;
  /** Fires when the entry is removed or changed, with the error for its open calls as the reason. */
  readonly revoked: AbortSignal;
}

interface HeldKey extends KnownKey {
  readonly hash: string;
  readonly digest: Buffer;
  readonly revocation: AbortController;
}

/** The keys that a server accepts. An empty ring accepts none. */
export class Keyring {
  #known: readonly HeldKey[] = [];

  constructor(entries: readonly KeyEntry[]) {
    this.replace(entries);
  }

  /** Ends the waits and streams of a key that is gone or changed. If an entry is invalid, nothing changes. */
  replace(entries: readonly KeyEntry[]): void {
    checkEntries(entries);
    const before = this.#known;
    this.#known = entries.map(hold).map((key) => before.find((old) => isSame(old, key)) ?? key);
    for (const { hash, revocation } of before.filter((old) => !this.#known.includes(old))) {
      revocation.abort(
        this.#known.some((key) => key.hash === hash)
          ? new BatonError("unavailable", "what the API key may do has changed: call again")
          : new BatonError("unauthenticated", "the API key was revoked: ask for a new one"),
      );
    }
  }

  /** @internal Every entry is compared, each in constant time. */
  find(key: string | undefined): KnownKey {
    if (key === undefined)
      throw new BatonError("unauthenticated", "this server needs an API key, as Authorization: Bearer KEY");
    const [found] = this.#known.filter(({ secret, digest }) => timingSafeEqual(digestOf(key, secret), digest));
    if (!found)
      throw new BatonError(
        "unauthenticated",
        "the API key is not one of this server's: it is mistyped, or was revoked",
      );
    return found;
  }
}

function hold({ name, role, queues, hash }: KeyEntry): HeldKey {
  const [, secret = "", digest = ""] = HASH.exec(hash) ?? [];
  const grant = { name, role, queues: queues && [...new Set(queues)] };
  const revocation = new AbortController();
  // Every open call of the key listens.
  setMaxListeners(0, revocation.signal);
  return { grant, hash, secret, digest: Buffer.from(digest, "hex"), revocation, revoked: revocation.signal };
}

function isSame(a: HeldKey, b: HeldKey): boolean {
  return a.hash === b.hash && isDeepStrictEqual(a.grant, b.grant);
}

export function checkEntries(entries: readonly KeyEntry[]): void {
  checkList("keys", entries, Infinity);
  for (const [index, entry] of entries.entries()) {
    const at = `keys[${index}]`;
    checkObject(at, entry);
    refuseUnknown(entry, [...GRANT_FIELDS, "hash"], `${at}.`);
    checkGrant(entry, `${at}.`);
    // The value is not repeated, as it may be the key itself.
    if (!HASH.test(entry.hash)) throw invalid(`${at}.hash`, 'is not a hash: make the entry with "baton key create"');
    if (entries.findIndex(({ name }) => name === entry.name) < index) {
      throw invalid(`${at}.name`, `${quote(entry.name)} is used twice: change one`);
    }
  }
}

function checkGrant({ name, role, queues }: Grant, at: string): void {
  checkName(`${at}name`, name);
  checkChoice(`${at}role`, role, ROLES);
  if (queues === undefined) return;
  checkNames(`${at}queues`, queues, Infinity);
  if (queues.length === 0) throw invalid(`${at}queues`, "is empty: name a queue, or leave it out for all queues");
}

function digestOf(key: string, salt: string): Buffer {
  return createHash("sha256").update(salt).update(key).digest();
}
