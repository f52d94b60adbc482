import type { DueQuery, Entry, Key, ListQuery } from "../../../ports/store.js";
import type { Place } from "../label.js";
import { scan, update, type PageReader, type PageWriter, type Range, type Tree } from "./tree.js";

/** Enough base-36 digits for 2^48. */
const RANK_DIGITS = 10;
/** Due times are kept as the list with no name. */
const DUE = "";
/** Sorts after any byte. */
export const BEYOND = "\u0100";

export interface Listings {
  /** Has a key for each entry of each list: the list's name, a tab, the rank, the record's key. */
  readonly entries: Tree;
  /** From the name of a list to its size. */
  readonly counts: Tree;
}

const ASCII = /^[ -~]*$/;

/** One character for each byte of UTF-8, so that JavaScript compares text as the port orders it. */
function toBytes(text: string): string {
  return ASCII.test(text) ? text : Buffer.from(text).toString("latin1");
}

function fromBytes(bytes: string): string {
  return Buffer.from(bytes, "latin1").toString();
}

/** A string that sorts as the entry does. */
export function encodeEntry({ rank, key }: Entry): string {
  return rank.toString(36).padStart(RANK_DIGITS, "0") + toBytes(key);
}

export function decodeEntry(encoded: string): Entry {
  return { rank: parseInt(encoded.slice(0, RANK_DIGITS), 36), key: fromBytes(encoded.slice(RANK_DIGITS)) };
}

/** Notes in `edits` that a record is at a place (1), or is not (0). */
export function mark(edits: Map<string, number>, at: { key: Key; place: Place }, present: 0 | 1): void {
  const { key } = at;
  const [list, rank, dueAt] = at.place;
  if (list !== null) edits.set(`${toBytes(list)}\t${encodeEntry({ rank, key })}`, present);
  if (dueAt !== null) edits.set(`${DUE}\t${encodeEntry({ rank: dueAt, key })}`, present);
}

/** Counts follow what really changed, so an edit may be repeated, or remove what was never there. */
export async function updateListings(
  pages: PageWriter,
  listings: Listings,
  edits: ReadonlyMap<string, number>,
): Promise<Listings> {
  const growth = new Map<string, number>();
  const entries = await update(pages, listings.entries, {
    edits,
    combine: ([position, present], old) => {
      const list = present === old ? DUE : position.slice(0, position.indexOf("\t"));
      if (list !== DUE) growth.set(list, (growth.get(list) ?? 0) + present - old);
      return present;
    },
  });
  const counts = await update(pages, listings.counts, { edits: growth, combine: ([, change], old) => old + change });
  return { entries, counts };
}

async function entriesIn(pages: PageReader, { entries }: Listings, query: Range & { list: string }): Promise<Entry[]> {
  const prefix = `${toBytes(query.list)}\t`;
  const items = await scan(pages, entries, { ...query, start: prefix + query.start, end: prefix + query.end });
  return items.map(([position]) => decodeEntry(position.slice(prefix.length)));
}

function justAfter(entry: Entry | undefined): string {
  return entry ? `${encodeEntry(entry)}\0` : "";
}

export function listEntries(pages: PageReader, listings: Listings, query: ListQuery): Promise<Entry[]> {
  const bounds = query.descending
    ? { start: "", end: query.after ? encodeEntry(query.after) : BEYOND }
    : { start: justAfter(query.after), end: BEYOND };
  return entriesIn(pages, listings, { ...query, ...bounds });
}

export function dueEntries(pages: PageReader, listings: Listings, { until, limit, after }: DueQuery): Promise<Entry[]> {
  const end = encodeEntry({ rank: Math.floor(until), key: "" }) + BEYOND;
  return entriesIn(pages, listings, { list: DUE, start: justAfter(after), end, limit });
}

export async function countLists(
  pages: PageReader,
  { counts }: Listings,
  prefix: string,
): Promise<Map<string, number>> {
  const start = toBytes(prefix);
  const items = await scan(pages, counts, { start, end: start + BEYOND, limit: Infinity });
  return new Map(items.map(([list, size]) => [fromBytes(list), size]));
}
