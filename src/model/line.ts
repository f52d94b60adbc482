// A line of waiting tasks, of any length, under compare-and-set. Its head record holds the newest places, and older
// ones move to pages that never change. Places are numbered from 0, so every writer of a page writes the same one.
import type { TaskRef } from "./follow-up.js";
import { DEFAULTS } from "./options.js";
import type { Instant } from "./time.js";

export const PAGE_LENGTH = 64;

export interface Place extends TaskRef {
  /** In the line for a concurrency key: which of the task's turns this is, and the limit that it asked for. */
  readonly turn?: number;
  readonly limit?: number;
}

export interface Holder extends Place {
  /** Set until the task has been told. */
  readonly fresh?: boolean;
}

export interface Line {
  readonly id: string;
  /** Names its pages, and is never used again. */
  readonly origin: string;
  /** The number of the first place that is still in line. */
  readonly served: number;
  /** The number of the first place in `tail`. Earlier ones are in pages. */
  readonly paged: number;
  readonly tail: readonly Place[];
  /** For a concurrency key: the tasks that hold it. */
  readonly holders: readonly Holder[];
  /** The limit of the first place in line, where known, which spares a full key from reading its page. */
  readonly nextLimit?: number;
  readonly owedSince?: Instant;
  /** For dependants: the task that they follow. */
  readonly owner?: TaskRef;
  /** When to ask whether its owner still exists, or its holders still hold. */
  readonly checkAt?: Instant;
}

export interface LinePage {
  readonly id: string;
  readonly lineId: string;
  readonly origin: string;
  readonly first: number;
  readonly places: readonly Place[];
  readonly checkAt: Instant;
}

export function pageId(line: Line, place: number): string {
  return `${line.origin}/${Math.floor(place / PAGE_LENGTH)}`;
}

export function endOf(line: Line): number {
  return line.paged + line.tail.length;
}

export function isEmpty(line: Line): boolean {
  return line.served === endOf(line) && line.holders.length === 0;
}

export function isSameTurn(a: Place, b: Place): boolean {
  return a.id === b.id && a.origin === b.origin && a.turn === b.turn;
}

/**
 * Gives a concurrency key to as many of `front`, the first places in line, as their limits allow. A task can be in line
 * twice after a fault, and `gone` are those known to wait no more: both are passed over.
 */
export function admit(line: Line, front: readonly Place[], gone: readonly Place[]): Line {
  const holders = [...line.holders];
  let served = line.served;
  let nextLimit: number | undefined;
  for (const place of front) {
    const same = (other: Place): boolean => isSameTurn(other, place);
    if (!gone.some(same) && !holders.some(same)) {
      const limit = place.limit ?? DEFAULTS.concurrencyLimit;
      if (holders.length >= limit) {
        nextLimit = limit;
        break;
      }
      holders.push({ ...place, fresh: true });
    }
    served++;
  }
  return { ...line, holders, served, nextLimit };
}
