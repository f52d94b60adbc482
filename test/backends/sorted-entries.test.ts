import fc from "fast-check";
import { expect, test } from "vitest";
import { SortedEntries } from "../../src/backends/memory/sorted-entries.js";

test("pages match a sorted array as leaves split and empty", () => {
  const rank = fc.integer({ min: 0, max: 3000 });
  const ranks = fc.uniqueArray(rank, { minLength: 1500, maxLength: 2000 });
  const holds = fc.property(ranks, rank, rank, rank, (added, from, to, place) => {
    const entry = (value: number) => ({ rank: value, key: "k" });
    const set = new SortedEntries();
    for (const value of added) set.add(entry(value));
    for (const value of added) if (value >= from && value <= to) set.delete(entry(value));
    const left = added.filter((value) => value < from || value > to).sort((a, b) => a - b);

    const page = (descending: boolean) => set.page({ limit: 700, descending, after: entry(place) }).map((e) => e.rank);
    expect(set.size).toBe(left.length);
    expect(page(false)).toEqual(left.filter((value) => value > place).slice(0, 700));
    expect(page(true)).toEqual(
      left
        .filter((value) => value < place)
        .reverse()
        .slice(0, 700),
    );
  });
  fc.assert(holds, { seed: 1, numRuns: 20 });
});
