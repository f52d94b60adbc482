import type { Chance } from "./chance.js";

const FEATURES = [
  "chains",
  "cron",
  "keys",
  "long lines",
  "uniqueness",
  "dependencies",
  "deadlines",
  "delays",
  "fallbacks",
  "limits",
  "cancel",
  "retry",
  "delete",
  "purge",
  "no retention",
  "large bodies",
  "shared ids",
  "missing handlers",
] as const;
export type Feature = (typeof FEATURES)[number];

/** What can befall one call to a port. */
export const CALL_FAULTS = ["crash before", "crash after", "refuse", "lose reply", "land late", "delay"] as const;

export const FAULTS = [
  ...CALL_FAULTS,
  "drop",
  "duplicate",
  "reorder",
  "trail",
  "skew",
  "freeze",
  "restart",
  "outage",
  "wipe",
  "lose worker",
] as const;
export type Fault = (typeof FAULTS)[number];

export type Profile = ReturnType<typeof drawProfile>;

/** Each run leaves out some features and faults, so that the rest meet more often than in an even mix. */
export function drawProfile(chance: Chance, calm: boolean) {
  const faults = calm ? [] : chance.some(FAULTS, chance.pick([0.3, 0.6, 0.9]));
  const storeHasClock = chance.odds(0.6);
  return {
    calm,
    features: chance.some(FEATURES, chance.pick([0.3, 0.5, 0.8])),
    faults,
    /** The share of calls that meet a fault. */
    faultRate: chance.pick([0.005, 0.02, 0.06]),
    /** The longest that a call, a write or a process is held up. */
    longestDelay: chance.pick([300, 4000, 25_000]),
    latency: chance.pick([1, 5, 30]),
    skew: faults.includes("skew") ? (storeHasClock ? 20_000 : 1500) : 0,
    storeHasClock,
    storePublishes: chance.odds(0.4),
    engines: chance.between(2, 4),
    workers: chance.between(2, 4),
    lease: chance.pick([2000, 5000]),
    /** How long producers and faults go on. */
    duration: chance.pick([5000, 12_000, 25_000]),
    /** About how many things the producers do in that time. */
    actions: chance.pick([20, 40, 80]),
  };
}
