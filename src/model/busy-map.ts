/** Deletions between two renewals, at the least. */
const RENEW_AFTER = 500;

/**
 * A map that lives long while its entries come and go, such as the calls in flight.
 *
 * V8 rebuilds a `Map`'s table as entries turn over. Once the table has grown old its successors are born old, and each
 * that is discarded keeps its entries alive until a full collection. So all that an entry refers to is copied and
 * promoted, which cost a drain a fifth of its CPU time. A new `Map` starts young, so this one is often renewed.
 */
export class BusyMap<Key, Item> {
  #map = new Map<Key, Item>();
  #deletions = 0;

  get size(): number {
    return this.#map.size;
  }

  /** The value that has been here longest. */
  get oldest(): Item | undefined {
    return this.#map.values().next().value;
  }

  has(key: Key): boolean {
    return this.#map.has(key);
  }

  get(key: Key): Item | undefined {
    return this.#map.get(key);
  }

  set(key: Key, value: Item): void {
    this.#map.set(key, value);
  }

  delete(key: Key): boolean {
    if (!this.#map.delete(key)) return false;
    // Waiting for several times the size keeps the copy's cost small for each deletion.
    if (++this.#deletions >= RENEW_AFTER + 4 * this.#map.size) this.#renew(this.#map);
    return true;
  }

  clear(): void {
    this.#renew([]);
  }

  /** A copy, oldest first. */
  entries(): [Key, Item][] {
    return [...this.#map];
  }

  /** A copy, oldest first. */
  values(): Item[] {
    return [...this.#map.values()];
  }

  #renew(entries: Iterable<[Key, Item]>): void {
    this.#map = new Map(entries);
    this.#deletions = 0;
  }
}

/** A set of the same kind. */
export class BusySet<Item> extends BusyMap<Item, Item> {
  add(item: Item): void {
    this.set(item, item);
  }
}
