import { isUnread, sizeOf } from "../../model/body.js";
import { BatonError } from "../../model/errors.js";
import type { Random } from "../../model/random.js";
import type { Slot, Version } from "../../ports/store.js";
import type { Kind, Value } from "./kind.js";
import type { Ports } from "./ports.js";
import { fromRecord, toChange, type Change, type Stored } from "./writes.js";

/**
 * Gives the record's next value: the same object for no change, `undefined` for no record. It runs again after a
 * conflict, and after a write whose answer was lost, so it must know its own work when it meets it. `committed` is the
 * stored value, of which `value` may be a successor that is not stored yet.
 */
export type Decide<T> = (value: T | undefined, committed: T | undefined) => T | undefined | Promise<T | undefined>;

/** Hears of each change that this engine has stored. */
export type Observer<T> = (after: Stored<T> | undefined, before: T | undefined) => void;

/** A guess that there is no such record. */
export const ABSENT = null;
export type Guess<T> = Stored<T> | typeof ABSENT | undefined;

interface Update<T> {
  readonly decide: Decide<T>;
  readonly resolve: (stored: Stored<T> | undefined) => void;
  readonly reject: (error: unknown) => void;
  refusal: { readonly error: unknown } | undefined;
}

/** Bounds how much a record can grow in one write. */
const MOST_FOLDED = 256;
const MOST_RESENDS = 2;

/**
 * The records of one kind. All change is compare-and-set, through `update`. Updates of one record run in the order
 * asked for, and those that come while one is in flight are folded into the next write, so a busy record gets faster.
 */
export class Records<T extends Value> {
  readonly kind: Kind<T>;
  readonly #ports: Ports;
  readonly #newVersion: () => Version;
  readonly #observers: Observer<T>[] = [];
  readonly #waiting = new Map<string, Update<T>[]>();

  constructor(kind: Kind<T>, ports: Ports, newVersion: () => Version) {
    this.kind = kind;
    this.#ports = ports;
    this.#newVersion = newVersion;
  }

  observe(observer: Observer<T>): void {
    this.#observers.push(observer);
  }

  /** Large bodies are left unread, except those in `slots`. `bytes` is about their size. */
  async read(id: string, slots?: readonly Slot[], bytes?: number): Promise<Stored<T> | undefined> {
    const record = await this.#ports.get({ key: this.kind.prefix + id, slots }, bytes);
    return record && fromRecord(this.kind, id, record);
  }

  async get(id: string): Promise<T | undefined> {
    return (await this.read(id))?.value;
  }

  /** `value` itself if it holds these bodies, or else the record as it is now, with them. */
  async withBodies(value: T, slots: readonly Slot[]): Promise<T | undefined> {
    if (!slots.some((slot) => isUnread(value[slot]))) return value;
    const bytes = slots.reduce((sum, slot) => sum + sizeOf(value[slot]), 0);
    return (await this.read(value.id, slots, bytes))?.value;
  }

  /** Resolves to the record once the decision is stored. A right `guess` saves a read, and a wrong one does no harm. */
  update(id: string, decide: Decide<T>, guess?: Guess<T>): Promise<Stored<T> | undefined> {
    return new Promise((resolve, reject) => {
      const update: Update<T> = { decide, resolve, reject, refusal: undefined };
      const waiting = this.#waiting.get(id);
      if (waiting) waiting.push(update);
      else void this.#serve(id, update, guess);
    });
  }

  /** Like `update`, for a record that is left alone if it does not exist. */
  change(id: string, change: (value: T) => T | undefined, guess?: Guess<T>): Promise<Stored<T> | undefined> {
    return this.update(id, (value) => value && change(value), guess);
  }

  /** Changes the record only if it is still `stored`. */
  replace(stored: Stored<T>, value: T | undefined): Promise<Stored<T> | undefined> {
    return this.update(stored.value.id, (present) => (present === stored.value ? value : present), stored);
  }

  async #serve(id: string, first: Update<T>, firstGuess: Guess<T>): Promise<void> {
    const waiting: Update<T>[] = [];
    this.#waiting.set(id, waiting);
    let guess = firstGuess;
    for (let updates = [first]; updates.length > 0; updates = waiting.splice(0, MOST_FOLDED)) {
      try {
        const stored = await this.#apply(id, updates, guess);
        guess = stored ?? ABSENT;
        for (const update of updates) {
          if (update.refusal) update.reject(update.refusal.error);
          else update.resolve(stored);
        }
      } catch (error) {
        guess = undefined;
        for (const update of updates) update.reject(error);
      }
    }
    this.#waiting.delete(id);
  }

  async #apply(id: string, updates: readonly Update<T>[], guess: Guess<T>): Promise<Stored<T> | undefined> {
    let certain = guess === undefined;
    let before = certain ? await this.read(id) : guess?.version === undefined ? undefined : guess;
    for (;;) {
      let value = before?.value;
      for (const update of updates) {
        update.refusal = undefined;
        try {
          const decision = update.decide(value, before?.value);
          value = decision instanceof Promise ? await decision : decision;
        } catch (error) {
          update.refusal = { error };
        }
      }
      const { storePublishes } = this.#ports;
      const change =
        value === before?.value
          ? undefined
          : toChange(this.kind, { id, before, value, version: this.#newVersion(), storePublishes });
      if (change && (change.write.expected ?? change.write.next)) {
        const result = await this.#ports.commit(change.write, change.bytes);
        if (result === "applied" || (result === "unknown" && (await this.#wasApplied(id, change)))) {
          for (const observer of this.#observers) observer(change.after, before?.value);
          if (change.message) await this.#ports.publish(change.message);
          return change.after;
        }
      } else if (certain) {
        return before;
      }
      before = await this.read(id);
      certain = true;
    }
  }

  /** False means that the record has moved on, with or without this write, and that the write can no longer land. */
  async #wasApplied(id: string, { write, bytes }: Change<T>): Promise<boolean> {
    for (let resends = 0; ; resends++) {
      const version = (await this.read(id))?.version;
      if (version === write.next?.version) return true;
      if (version !== write.expected?.version) return false;
      if (resends === MOST_RESENDS) {
        throw new BatonError("unavailable", "the store did not confirm a write, which may yet take effect");
      }
      if ((await this.#ports.commit(write, bytes)) === "applied") return true;
    }
  }
}

/** Versions of one engine: 54 bits of chance, then a count. */
export function versionMaker(random: Random): () => Version {
  const stem = random.token(9);
  let count = 0;
  return () => stem + (count++).toString(36);
}
