/** A copy-on-write B+ tree from strings to numbers, whose pages never change once they are stored. */

const MAX_ITEMS = 128;
const MIN_ITEMS = MAX_ITEMS / 4;

/** In a leaf, a key and its value. Above that, the lowest key under a page and that page's number. */
export type Item = readonly [key: string, value: number];

/** The top of a tree, which is kept inline. At height 0 it is the only leaf. */
export interface Tree {
  readonly height: number;
  readonly items: readonly Item[];
}

export const EMPTY_TREE: Tree = { height: 0, items: [] };

export interface PageReader {
  load(page: number): Promise<readonly Item[]>;
}

export interface PageWriter extends PageReader {
  save(items: readonly Item[]): Promise<number>;
  /** The new tree does not use this page. */
  free(page: number): void;
}

export interface Range {
  /** Included. */
  readonly start: string;
  /** Not included. */
  readonly end: string;
  readonly limit: number;
  readonly descending?: boolean;
}

export async function scan(pages: PageReader, tree: Tree, range: Range): Promise<Item[]> {
  const found: Item[] = [];
  async function visit(items: readonly Item[], height: number): Promise<void> {
    const inRange = items.filter(([key], index) => {
      if (key >= range.end) return false;
      if (height === 0) return key >= range.start;
      const next = items[index + 1];
      return !next || next[0] > range.start;
    });
    for (const item of range.descending ? inRange.reverse() : inRange) {
      if (found.length >= range.limit) return;
      if (height === 0) found.push(item);
      else await visit(await pages.load(item[1]), height - 1);
    }
  }
  await visit(tree.items, tree.height);
  return found;
}

export interface Update {
  readonly edits: ReadonlyMap<string, number>;
  /** Gives a key's new value from its edit and its old value. Zero stands for a key that is not there. */
  readonly combine: (edit: Item, old: number) => number;
}

function mergeLeaf(items: readonly Item[], edits: readonly Item[], combine: Update["combine"]): readonly Item[] {
  const merged: Item[] = [];
  let changed = false;
  let at = 0;
  for (const edit of edits) {
    let item = items[at];
    for (; item && item[0] < edit[0]; item = items[++at]) merged.push(item);
    const old = item?.[0] === edit[0] ? item[1] : 0;
    if (old !== 0) at++;
    const value = combine(edit, old);
    if (value !== 0) merged.push([edit[0], value]);
    changed ||= value !== old;
  }
  return changed ? merged.concat(items.slice(at)) : items;
}

/** Stores items in evenly filled pages, and answers with the items that point to those. */
function saveAll(pages: PageWriter, items: readonly Item[]): Promise<Item[]> {
  const count = Math.ceil(items.length / MAX_ITEMS);
  const edge = (index: number): number => Math.floor((index * items.length) / count);
  return Promise.all(
    Array.from({ length: count }, async (_, index): Promise<Item> => {
      const page = items.slice(edge(index), edge(index + 1));
      return [page[0]?.[0] ?? "", await pages.save(page)];
    }),
  );
}

/** What a page holds after the edits, which may be any number of items. It is the same array if nothing changed. */
async function rewrite(
  pages: PageWriter,
  { items, height }: Tree,
  { edits, combine }: { edits: readonly Item[]; combine: Update["combine"] },
): Promise<readonly Item[]> {
  if (height === 0) return mergeLeaf(items, edits, combine);

  let taken = 0;
  const children = await Promise.all(
    items.map(async (pointer, index) => {
      const start = taken;
      const next = items[index + 1];
      for (let edit = edits[taken]; edit && (!next || edit[0] < next[0]);) edit = edits[++taken];
      if (start === taken) return { pointer };
      const own = edits.slice(start, taken);
      const before = await pages.load(pointer[1]);
      const after = await rewrite(pages, { items: before, height: height - 1 }, { edits: own, combine });
      return { pointer, changed: after === before ? undefined : after };
    }),
  );
  if (children.every(({ changed }) => !changed)) return items;

  // Neighbours that changed are stored together, and a run that has grown thin takes in the page after it.
  const parts: ({ pointer: Item } | { run: readonly Item[] })[] = [];
  let run: readonly Item[] = [];
  for (const { pointer, changed } of children) {
    if (changed || (run.length > 0 && run.length < MIN_ITEMS)) {
      run = run.concat(changed ?? (await pages.load(pointer[1])));
      pages.free(pointer[1]);
    } else {
      parts.push({ run }, { pointer });
      run = [];
    }
  }
  parts.push({ run });
  const pointers = await Promise.all(
    parts.map(async (part) => ("run" in part ? saveAll(pages, part.run) : [part.pointer])),
  );
  return pointers.flat();
}

export async function update(pages: PageWriter, tree: Tree, { edits, combine }: Update): Promise<Tree> {
  const sorted = [...edits].sort((a, b) => (a[0] < b[0] ? -1 : 1));
  let items = await rewrite(pages, tree, { edits: sorted, combine });
  let { height } = tree;
  for (; items.length > MAX_ITEMS; height++) items = await saveAll(pages, items);
  for (let [only] = items; height > 0 && only && items.length === 1; [only] = items, height--) {
    items = await pages.load(only[1]);
    pages.free(only[1]);
  }
  return items.length > 0 ? { height, items } : EMPTY_TREE;
}
