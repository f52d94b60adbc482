// The one place where access is decided, for every transport.
import type { Api } from "../api/api.js";
import type { Keyring, KnownKey } from "./keys.js";
import { limitToQueues } from "./queue-limit/limit.js";
import { untilRevoked } from "./revocation.js";
import { type Grant, requireRole } from "./roles.js";
import { withoutBodies } from "./viewer.js";

export interface Caller {
  readonly grant: Grant;
  /** The API as this caller may use it. What its role does not allow throws at once, and it ends with the key. */
  readonly api: Api;
}

/** Says who holds a key, or throws `unauthenticated`. */
export type Gate = (key: string | undefined) => Caller;

/** With no keyring, every caller may do everything. */
export function gateOf(api: Api, keys: Keyring | undefined): Gate {
  const anyone: Caller = { grant: { role: "admin" }, api };
  const callers = new WeakMap<KnownKey, Caller>();
  return (key) => {
    if (!keys) return anyone;
    const known = keys.find(key);
    const caller = callers.get(known) ?? { grant: known.grant, api: restrict(api, known) };
    callers.set(known, caller);
    return caller;
  };
}

function restrict(api: Api, { grant, secret, revoked }: KnownKey): Api {
  const limited = grant.queues ? limitToQueues(api, { queues: grant.queues, secret }) : api;
  const allowed: object = grant.role === "viewer" ? withoutBodies(limited) : limited;
  // A proxy, so that whatever the table of roles does not list is refused without anyone having thought of it.
  return new Proxy(api, {
    get(_, name): unknown {
      if (typeof Reflect.get(api, name) !== "function") return undefined;
      return (...args: unknown[]): unknown => {
        const operation = String(name);
        requireRole(grant, operation);
        const method: unknown = Reflect.get(allowed, name);
        if (typeof method !== "function") return undefined;
        return untilRevoked({ operation, args, revoked }, (given) => Reflect.apply(method, allowed, given));
      };
    },
  });
}
