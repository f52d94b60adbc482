// A lease is a secret of 132 random bits, a dot, and the id of its task.
import { LIMITS } from "../../model/limits.js";

export const SECRET_LENGTH = 22;
const CONTROL = /\p{Cc}/u;

export function formatLease(id: string, secret: string): string {
  return `${secret}.${id}`;
}

/** The id is empty if this is no lease. */
export function parseLease(lease: string): { readonly id: string; readonly secret: string } {
  const id = lease.slice(SECRET_LENGTH + 1);
  const sound = lease[SECRET_LENGTH] === "." && Buffer.byteLength(id) <= LIMITS.nameBytes && !CONTROL.test(id);
  return { id: sound ? id : "", secret: lease.slice(0, SECRET_LENGTH) };
}
