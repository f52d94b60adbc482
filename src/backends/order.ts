import type { Entry } from "../ports/store.js";

/** The order of a store's indexes: by rank, then by the UTF-8 bytes of the key. */
export function compareEntries(a: Entry, b: Entry): number {
  return a.rank - b.rank || compareUtf8(a.key, b.key);
}

function compareUtf8(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    // UTF-8 sorts as code points do, and JavaScript's own order of UTF-16 units does not.
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}
