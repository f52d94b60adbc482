import { isUnread, sizeOf } from "../../model/body.js";
import { BusyMap } from "../../model/busy-map.js";
import { BatonError } from "../../model/errors.js";
import type { Random } from "../../model/random.js";
import type { Slot, StoredRecord, Version, WriteResult } from "../../ports/store.js";
import { gather, type Caller } from "./caller.js";
import type { Kind, Value } from "./kind.js";
import type { Ports } from "./ports.js";
import { fromRecord, toChange, type Change, type Stored } from "./writes.js";

/**
 * Gives the record's next value: the same object for no change, `undefined` for no record. It runs again after a
 * conflict, and after a write whose answer was lost, so it must know its own work when it meets it. `committed` is the
 * stored value, of which `value` may be a successor that is not stored yet.
 */
export type Decide<T> = (value: T | undefined, committed: T | undefined) => T | undefined | Promise<T | undefined>;

/** Hears of each change that this engine has stored. It must not throw. */
export type Observer<T> = (after: Stored<T> | undefined, before: T | undefined) => void;

/** A guess that there is no such record. */
export const ABSENT = null;
export type Guess<T> = Stored<T> | typeof ABSENT | undefined;

export interface UpdateRequest<T> {
  readonly id: string;
  readonly decide: (value: T | undefined) => T | undefined;
  readonly guess: Guess<T>;
}

interface Update<T> {
  readonly decide: Decide<T>;
  readonly caller: Caller<Stored<T> | undefined>;
  refusal: { readonly error: unknown } | undefined;
}

/** A write that has had its answer. */
interface Sent<T> {
  readonly change: Change<T>;
  readonly result: WriteResult;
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
  /** For each record that is being written, the updates that came since. */
  readonly #waiting = new BusyMap<string, Update<T>[] | undefined>();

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
    const record = await this.#ports.reads.add({ key: this.kind.prefix + id, slots }, bytes);
    return record && fromRecord(this.kind, id, record);
  }

  /** Each read succeeds or fails on its own. */
  async readAll(ids: readonly string[]): Promise<(Stored<T> | undefined | Error)[]> {
    const { kind } = this;
    const records = await gather<string, StoredRecord | undefined>(ids, (id, caller) =>
      this.#ports.reads.push({ key: kind.prefix + id, slots: undefined }, 0, caller),
    );
    return records.map((record, index) => {
      try {
        return record instanceof Error ? record : record && fromRecord(kind, ids[index] ?? "", record);
      } catch (error) {
        return error instanceof Error ? error : new Error(String(error));
      }
    });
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
  update(id: string, decide: Decide<T>): Promise<Stored<T> | undefined>;
  update(id: string, decide: UpdateRequest<T>["decide"], guess: Guess<T>): Promise<Stored<T> | undefined>;
  update(id: string, decide: Decide<T>, guess?: Guess<T>): Promise<Stored<T> | undefined> {
    return new Promise((resolve, reject) =>
      this.#submit(id, { decide, caller: { resolve, reject }, refusal: undefined }, guess),
    );
  }

  /** Each update succeeds or fails on its own. */
  updateAll(requests: readonly UpdateRequest<T>[]): Promise<(Stored<T> | undefined | Error)[]> {
    return gather(requests, ({ id, decide, guess }, caller) =>
      this.#submit(id, { decide, caller, refusal: undefined }, guess),
    );
  }

  /** Like `update`, for a record that is left alone if it does not exist. */
  change(id: string, change: (value: T) => T | undefined, guess?: Guess<T>): Promise<Stored<T> | undefined> {
    return this.update(id, (value) => value && change(value), guess);
  }

  /** Changes the record only if it is still `stored`. */
  replace(stored: Stored<T>, value: T | undefined): Promise<Stored<T> | undefined> {
    return this.update(stored.value.id, (present) => (present === stored.value ? value : present), stored);
  }

  #submit(id: string, update: Update<T>, guess: Guess<T>): void {
    if (this.#waiting.has(id)) {
      const waiting = this.#waiting.get(id) ?? [];
      waiting.push(update);
      this.#waiting.set(id, waiting);
      return;
    }
    this.#waiting.set(id, undefined);
    // The usual case is a right guess and one write, and it takes no promise. Anything else goes the long way.
    const before = recordIn(guess);
    const change = guess === undefined ? undefined : this.#guessChange(id, update, before);
    if (!change) {
      void this.#serve(id, [update], undefined);
      return;
    }
    this.#ports.writes.push(change.write, change.bytes, {
      resolve: (result) => {
        if (result !== "applied" || change.message) {
          void this.#serve(id, [update], guess, { change, result });
          return;
        }
        this.#tellObservers(change, before);
        update.caller.resolve(change.after);
        this.#next(id, change.after ?? ABSENT);
      },
      reject: (error) => {
        update.caller.reject(error);
        this.#next(id, undefined);
      },
    });
  }

  /** A guess that leads to no change, or to a refusal, proves nothing. */
  #guessChange(id: string, { decide }: Update<T>, before: Stored<T> | undefined): Change<T> | undefined {
    try {
      const value = decide(before?.value, before?.value);
      return value instanceof Promise ? undefined : this.#toChange(id, before, value);
    } catch {
      return undefined;
    }
  }

  #next(id: string, guess: Guess<T>): void {
    const updates = this.#waiting.get(id)?.splice(0, MOST_FOLDED);
    if (updates?.length) void this.#serve(id, updates, guess);
    else this.#waiting.delete(id);
  }

  async #serve(id: string, updates: readonly Update<T>[], guess: Guess<T>, sent?: Sent<T>): Promise<void> {
    try {
      const stored = await this.#apply(id, updates, { guess, sent });
      for (const { caller, refusal } of updates) {
        if (refusal) caller.reject(refusal.error);
        else caller.resolve(stored);
      }
      this.#next(id, stored ?? ABSENT);
    } catch (error) {
      for (const { caller } of updates) caller.reject(error);
      this.#next(id, undefined);
    }
  }

  async #apply(
    id: string,
    updates: readonly Update<T>[],
    start: { guess: Guess<T>; sent?: Sent<T> },
  ): Promise<Stored<T> | undefined> {
    let { sent } = start;
    let certain = start.guess === undefined;
    let before = certain ? await this.read(id) : recordIn(start.guess);
    for (;;) {
      const change = sent?.change ?? this.#toChange(id, before, await fold(updates, before?.value));
      if (change) {
        const result = sent?.result ?? (await this.#ports.writes.add(change.write, change.bytes));
        if (result === "applied" || (result === "unknown" && (await this.#wasApplied(id, change)))) {
          this.#tellObservers(change, before);
          if (change.message) await this.#ports.publish(change.message);
          return change.after;
        }
      } else if (certain) {
        return before;
      }
      before = await this.read(id);
      certain = true;
      sent = undefined;
    }
  }

  #toChange(id: string, before: Stored<T> | undefined, value: T | undefined): Change<T> | undefined {
    if (value === before?.value) return undefined;
    const { storePublishes } = this.#ports;
    const change = toChange(this.kind, { id, before, value, version: this.#newVersion(), storePublishes });
    return (change.write.expected ?? change.write.next) && change;
  }

  #tellObservers({ after }: Change<T>, before: Stored<T> | undefined): void {
    for (const observer of this.#observers) observer(after, before?.value);
  }

  /** False means that the record has moved on, with or without this write, and that the write can no longer land. */
  async #wasApplied(id: string, { write, bytes, after }: Change<T>): Promise<boolean> {
    for (let resends = 0; ; resends++) {
      const version = (await this.read(id))?.version;
      // That a record is gone does not show how it ended, so it is no proof of a last state that was never stored.
      if (version === write.next?.version) return version !== undefined || after === undefined;
      if (version !== write.expected?.version) return false;
      if (resends === MOST_RESENDS) {
        throw new BatonError("unavailable", "the store did not confirm a write, which may yet take effect");
      }
      const { writes, creates } = this.#ports;
      if ((await (write.expected ? writes : creates).add(write, bytes)) === "applied") return true;
    }
  }
}

function recordIn<T>(guess: Guess<T>): Stored<T> | undefined {
  return guess?.version === undefined ? undefined : guess;
}

async function fold<T>(updates: readonly Update<T>[], committed: T | undefined): Promise<T | undefined> {
  let value = committed;
  for (const update of updates) {
    update.refusal = undefined;
    try {
      const decision = update.decide(value, committed);
      value = decision instanceof Promise ? await decision : decision;
    } catch (error) {
      update.refusal = { error };
    }
  }
  return value;
}

/** Versions of one engine: 54 bits of chance, then a count. */
export function versionMaker(random: Random): () => Version {
  const stem = random.token(9);
  let count = 0;
  return () => stem + (count++).toString(36);
}
