import { createHash } from "node:crypto";
import { systemRandom, type Random } from "./random.js";
import type { Instant } from "./time.js";

const IDS_PER_STEM = 36 ** 3;

/**
 * Makes ids of 24 lower-case letters and digits, which sort in the order made: nine for the millisecond, twelve of
 * chance and three that count.
 */
export function idMaker(now: () => Instant, random: Random): () => string {
  const chance = (): string => digits(Math.floor(random.fraction() * 36 ** 6), 6);
  let time = -1;
  let stem = "";
  let count = 0;
  return () => {
    const present = now();
    if (present > time || count === IDS_PER_STEM) {
      time = Math.max(present, time + 1);
      stem = digits(time, 9) + chance() + chance();
      count = 0;
    }
    return stem + digits(count++, 3);
  };
}

export const newId: () => string = idMaker(() => Date.now(), systemRandom);

/** A short name that stands for all of `parts`, in order. */
export function digest(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest("base64url").slice(0, 27);
}

function digits(value: number, length: number): string {
  return value.toString(36).padStart(length, "0");
}
