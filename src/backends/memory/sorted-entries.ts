import type { Entry, ListQuery } from "../../ports/store.js";
import { compareEntries } from "../order.js";

const MAX_LEAF = 512;

/** An ordered set of entries, kept as a row of short sorted leaves so that a change moves one leaf's worth at most. */
export class SortedEntries {
  readonly #leaves: Entry[][] = [];
  #size = 0;

  get size(): number {
    return this.#size;
  }

  add(entry: Entry): void {
    const { leaf, at, index } = this.#seek(entry);
    if (this.#size++ === 0) this.#leaves.push(leaf);
    leaf.splice(index, 0, entry);
    if (leaf.length > MAX_LEAF) this.#leaves.splice(at + 1, 0, leaf.splice(MAX_LEAF / 2));
  }

  /** The entry must be in the set. */
  delete(entry: Entry): void {
    const { leaf, at, index } = this.#seek(entry);
    this.#size--;
    leaf.splice(index, 1);
    if (leaf.length === 0) this.#leaves.splice(at, 1);
  }

  page({ limit, descending = false, after }: Omit<ListQuery, "list">): Entry[] {
    const step = descending ? -1 : 1;
    const page: Entry[] = [];
    let at = after ? this.#seek(after).at : descending ? this.#leaves.length - 1 : 0;
    for (let leaf = this.#leaves[at]; leaf && page.length < limit; leaf = this.#leaves[(at += step)]) {
      for (const entry of descending ? leaf.toReversed() : leaf) {
        if (after && compareEntries(entry, after) * step <= 0) continue;
        if (page.push(entry) === limit) break;
      }
    }
    return page;
  }

  /** Where the entry is, or would go. */
  #seek(entry: Entry): { leaf: Entry[]; at: number; index: number } {
    const precedes = (other: Entry | undefined): boolean => other !== undefined && compareEntries(other, entry) < 0;
    const at = countLeading(this.#leaves.length - 1, (index) => precedes(this.#leaves[index]?.at(-1)));
    const leaf = this.#leaves[at] ?? [];
    return { leaf, at, index: countLeading(leaf.length, (index) => precedes(leaf[index])) };
  }
}

/** Binary search for the first index below `length` at which `holds` is false, or else `length`. */
function countLeading(length: number, holds: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
