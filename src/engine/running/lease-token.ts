// A lease is a secret of 132 random bits, a dot, and the id of its task.
import { isName } from "../../model/check/values.js";

export const SECRET_LENGTH = 22;

export function formatLease(id: string, secret: string): string {
  return `${secret}.${id}`;
}

/** The id is empty, as that of no task is, if this is no lease. */
export function parseLease(lease: string): { readonly id: string; readonly secret: string } {
  const id = lease.slice(SECRET_LENGTH + 1);
  const sound = lease[SECRET_LENGTH] === "." && isName(id);
  return { id: sound ? id : "", secret: lease.slice(0, SECRET_LENGTH) };
}
