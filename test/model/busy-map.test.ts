import { expect, test } from "vitest";
import { BusyMap, BusySet } from "../../src/model/busy-map.js";
import { Chance } from "../simulation/world/chance.js";

test("a busy map keeps the entries and the order of a plain one through many renewals", () => {
  const [busy, plain] = [new BusyMap(), new Map()];
  const chance = new Chance(1);
  for (let step = 0; step < 20_000; step++) {
    const key = Math.floor(chance.fraction() * 40);
    if (chance.fraction() < 0.5) {
      busy.set(key, step);
      plain.set(key, step);
    } else {
      expect(busy.delete(key)).toBe(plain.delete(key));
    }
    const [oldest] = plain.values();
    expect([busy.has(key), busy.get(key), busy.size, busy.oldest]).toEqual([
      plain.has(key),
      plain.get(key),
      plain.size,
      oldest,
    ]);
  }
  expect(busy.entries()).toEqual([...plain]);
  busy.clear();
  expect([busy.size, busy.oldest]).toEqual([0, undefined]);
});

test("a loop that empties a busy set meets each item once", () => {
  const items = Array.from({ length: 3000 }, (_, index) => index);
  const set = new BusySet();
  for (const item of items) set.add(item);
  expect(set.values().filter((item) => set.delete(item))).toEqual(items);
  expect(set.size).toBe(0);
});
