import { randomBytes } from "node:crypto";

/** All of Baton's chance comes through this, so that a simulation can own it. */
export interface Random {
  /** From 0 up to, but not including, 1. */
  fraction(): number;
  /** Unguessable letters, digits, `-` and `_`, of six bits each. */
  token(length: number): string;
}

// Asking the system for each token would cost more than the rest of a claim.
let pool = "";
let used = 0;

export const systemRandom: Random = {
  fraction: () => Math.random(),
  token(length) {
    if (used + length > pool.length) {
      pool = randomBytes(3072).toString("base64url");
      used = 0;
    }
    return pool.slice(used, (used += length));
  },
};
