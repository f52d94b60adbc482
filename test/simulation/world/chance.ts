import type { Random } from "../../../src/model/random.js";

const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

/** Every choice of a run, the engines' included, follows from one seed. */
export class Chance implements Random {
  #state: number;

  constructor(seed: number) {
    this.#state = scramble(seed);
  }

  fraction(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    return scramble(this.#state) / 2 ** 32;
  }

  token(length: number): string {
    return Array.from({ length }, () => ALPHABET[this.between(0, 63)]).join("");
  }

  /** A whole number, ends included. */
  between(least: number, most: number): number {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  /** From 1 to `most`, with every order of magnitude as likely as another. */
  upTo(most: number): number {
    return Math.round(most ** this.fraction());
  }

  odds(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)];
  }

  some<T>(items: readonly T[], probability: number): T[] {
    return items.filter(() => this.odds(probability));
  }

  /** Random or, half the time, compressible. */
  bytes(length: number): Uint8Array {
    const noise = Buffer.alloc(this.odds(0.5) ? length : Math.min(length, 61));
    for (let index = 0; index < noise.length; index++) noise[index] = this.between(0, 255);
    return length === 0 ? noise : Buffer.alloc(length, noise);
  }
}

function scramble(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}
