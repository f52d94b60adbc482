// A page token is the last entry of a page, in a form that is safe in a URL.
import { invalid } from "../model/errors.js";
import type { Entry } from "../ports/store.js";

export function formatToken({ rank, key }: Entry): string {
  return Buffer.from(`${rank} ${key}`).toString("base64url");
}

export function parseToken(token: string): Entry {
  const [, rank, key] = /^(\d{1,14}) (\P{Cc}{1,300})$/u.exec(Buffer.from(token, "base64url").toString()) ?? [];
  if (rank === undefined || key === undefined) throw badPageToken();
  return { rank: Number(rank), key };
}

export function badPageToken(): Error {
  return invalid("pageToken", "is not one that Baton gave out: pass the last page's token unchanged");
}
