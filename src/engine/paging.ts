// Pages through several of the store's lists as if they were one.
import type { Page, PageRequest } from "../api/calls.js";
import { checkCount } from "../model/check/values.js";
import { LIMITS } from "../model/limits.js";
import type { Entry } from "../ports/store.js";
import type { Core } from "./core.js";
import { formatToken, parseToken } from "./page-token.js";
import type { Value } from "./storage/kind.js";
import type { Records } from "./storage/records.js";

export interface Listing<T extends Value> {
  readonly records: Records<T>;
  readonly lists: readonly string[];
  readonly descending?: boolean;
  readonly matches?: (value: T) => boolean;
}

/** A filtered page reads this many records at a time, and gives up being full after `MOST_SCANNED`. */
const SCAN_STEP = 500;
const MOST_SCANNED = 5000;
/** With more lists than this, looking first at the head of each is cheaper than reading a page of each. */
const FEW_LISTS = 16;

export async function readPage<T extends Value>(
  core: Core,
  listing: Listing<T>,
  request: PageRequest,
): Promise<Page<T>> {
  if (request.pageSize !== undefined) checkCount("pageSize", request.pageSize, { min: 0 });
  const size = Math.min(
    request.pageSize === 0 ? LIMITS.defaultPageSize : (request.pageSize ?? LIMITS.defaultPageSize),
    LIMITS.pageSize,
  );
  const { records, lists, matches } = listing;
  const step = matches ? Math.max(size, SCAN_STEP) : size;
  const items: T[] = [];
  let after = request.pageToken ? parseToken(request.pageToken) : undefined;

  for (let scanned = 0; scanned < MOST_SCANNED; scanned += step) {
    const entries = await merge(core, listing, { after, limit: step + 1 });
    const values = await Promise.all(entries.slice(0, step).map(({ key }) => records.get(key.slice(1))));
    for (const [index, value] of values.entries()) {
      if (items.length === size) return { items, nextPageToken: after && formatToken(after) };
      after = entries[index];
      // A list may trail its records.
      const place = value && records.kind.index(value);
      if (value && place?.rank === after?.rank && lists.includes(place?.list ?? "") && (matches?.(value) ?? true))
        items.push(value);
    }
    if (entries.length <= step) return { items };
    if (items.length === size) break;
  }
  return { items, nextPageToken: after && formatToken(after) };
}

/** Every page, for lists that are short or that the caller empties as it goes. */
export async function* readAll<T extends Value>(core: Core, listing: Listing<T>): AsyncGenerator<readonly T[]> {
  let pageToken: string | undefined;
  do {
    const page = await readPage(core, listing, { pageSize: LIMITS.pageSize, pageToken });
    pageToken = page.nextPageToken;
    yield page.items;
  } while (pageToken !== undefined);
}

async function merge(
  core: Core,
  { lists, descending }: Pick<Listing<Value>, "lists" | "descending">,
  { after, limit }: { after: Entry | undefined; limit: number },
): Promise<Entry[]> {
  const compare = (a: Entry, b: Entry): number =>
    (a.rank - b.rank || Buffer.compare(Buffer.from(a.key), Buffer.from(b.key))) * (descending ? -1 : 1);
  const read = (list: string, most: number): Promise<Entry[]> =>
    core.ports.list({ list, limit: most, after, descending });
  let likely = lists;
  if (lists.length > FEW_LISTS) {
    const heads = await Promise.all(lists.map(async (list) => (await read(list, 1)).map((head) => ({ list, head }))));
    const ordered = heads.flat().sort((a, b) => compare(a.head, b.head));
    likely = ordered.slice(0, limit).map(({ list }) => list);
  }
  const pages = await Promise.all(likely.map((list) => read(list, limit)));
  return pages.length === 1 ? pages.flat() : pages.flat().sort(compare).slice(0, limit);
}
