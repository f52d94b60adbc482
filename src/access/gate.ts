import type { Api } from "../api/api.js";
import type { Grant } from "./roles.js";

export interface Caller {
  readonly grant: Grant;
  /** The API as this caller may use it. */
  readonly api: Api;
}

/** Says who holds a key, or throws `unauthenticated`. */
export type Gate = (key: string | undefined) => Caller;

export function openGate(api: Api): Gate {
  const caller: Caller = { grant: { role: "admin" }, api };
  return () => caller;
}
