import fc from "fast-check";
import { expect, test } from "vitest";
import { EMPTY_TREE, scan, update, type Item, type Tree } from "../../../src/backends/nats/index/tree.js";

const keyOf = (index: number) => String(index).padStart(6, "0");
const everything = { start: "", end: "z", limit: Infinity };

function shelf() {
  const stored = new Map<number, readonly Item[]>();
  const loaded = new Set<number>();
  let last = 0;
  const pages = {
    load: (page: number) => (
      loaded.add(page),
      Promise.resolve(stored.get(page) ?? expect.unreachable("a freed page was read"))
    ),
    save: (items: readonly Item[]) => (stored.set(++last, items), Promise.resolve(last)),
    free: (page: number) => void stored.delete(page),
  };
  const set = (tree: Tree, edits: Map<string, number>) => update(pages, tree, { edits, combine: ([, value]) => value });
  return { pages, stored, loaded, set, saves: () => last };
}

function stretch({ start = 0, length = 0, step = 1, value = 1 }): Map<string, number> {
  return new Map(Array.from({ length }, (_, index) => [keyOf(start + index * step), value]));
}

const stretches = fc.record({
  start: fc.oneof(fc.constant(0), fc.nat(20_000)),
  length: fc.oneof(fc.nat(5), fc.nat(400), fc.integer({ min: 15_000, max: 20_000 })),
  step: fc.constantFrom(1, 1, 2, 50),
  value: fc.constantFrom(0, 0, 1, 2),
});
const ranges = fc.record({
  start: fc.nat(20_000).map(keyOf),
  end: fc.nat(40_000).map(keyOf),
  limit: fc.integer({ min: 1, max: 1001 }),
  descending: fc.boolean(),
});

test("agrees with a sorted map, and frees exactly the pages that it stops using", async () => {
  const property = fc.asyncProperty(
    fc.array(stretches, { minLength: 3, maxLength: 8 }),
    ranges,
    async (steps, range) => {
      const { pages, stored, loaded, set } = shelf();
      const model = new Map<string, number>();
      let tree = EMPTY_TREE;
      for (const edits of steps.map(stretch)) {
        tree = await set(tree, edits);
        for (const [key, value] of edits) model.set(key, value);
      }
      const items = [...model].filter(([, value]) => value !== 0).sort(([a], [b]) => (a < b ? -1 : 1));
      loaded.clear();
      expect((await scan(pages, tree, everything)).join()).toBe(items.join());
      expect(loaded).toEqual(new Set(stored.keys()));
      const inRange = items.filter(([key]) => key >= range.start && key < range.end);
      if (range.descending) inRange.reverse();
      expect(await scan(pages, tree, range)).toEqual(inRange.slice(0, range.limit));
    },
  );
  await fc.assert(property, { numRuns: 15, seed: 1 });
});

test("touches only one path for one change, and no page for a change that changes nothing", async () => {
  const { pages, loaded, set, saves } = shelf();
  const tree = await set(EMPTY_TREE, stretch({ length: 50_000 }));
  const before = saves();
  expect(await set(tree, stretch({ start: 777, length: 1 }))).toEqual(tree);
  expect(saves()).toBe(before);

  const changed = await set(tree, stretch({ start: 777, length: 1, value: 5 }));
  expect(saves() - before).toBe(tree.height);
  loaded.clear();
  expect(await scan(pages, changed, { ...everything, start: keyOf(777), limit: 1 })).toEqual([[keyOf(777), 5]]);
  expect(loaded.size).toBe(tree.height);
});

test("shrinks back to no pages as it empties", async () => {
  const { stored, set } = shelf();
  const full = await set(EMPTY_TREE, stretch({ length: 20_000 }));
  const thin = await set(full, stretch({ start: 3, length: 20_000, value: 0 }));
  expect(thin).toEqual({ height: 0, items: [...stretch({ length: 3 })] });
  expect(stored.size).toBe(0);
});
