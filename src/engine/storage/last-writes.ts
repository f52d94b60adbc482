import { BusyMap } from "../../model/busy-map.js";
import type { Value } from "./kind.js";
import type { Records } from "./records.js";
import type { Stored } from "./writes.js";

export interface LastWritesOptions<T> {
  /** Whether a record in this state is likely to be written here again soon. */
  readonly keeps: (value: T) => boolean;
  /** Records that move on through other engines are never taken out, so at this size it starts afresh. */
  readonly most: number;
}

/** Records as this engine last wrote them. Each is only a guess, which spares the next write its read if it is right. */
export class LastWrites<T extends Value> {
  readonly #kept = new BusyMap<string, Stored<T>>();

  constructor(records: Records<T>, { keeps, most }: LastWritesOptions<T>) {
    records.observe((after, before) => {
      if (after && keeps(after.value)) {
        if (this.#kept.size >= most) this.#kept.clear();
        this.#kept.set(after.value.id, after);
      } else if (before && this.#kept.size > 0 && keeps(before)) {
        this.#kept.delete(before.id);
      }
    });
  }

  get(id: string): Stored<T> | undefined {
    return this.#kept.get(id);
  }

  /** Gives a guess once, so that a wrong one is not tried again. */
  take(id: string): Stored<T> | undefined {
    const stored = this.#kept.get(id);
    this.#kept.delete(id);
    return stored;
  }
}
