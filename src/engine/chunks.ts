/** Maps `items` side by side, a bounded number at a time. If one fails, the rest of its chunk still ends first. */
export async function mapInChunks<Item, Result>(
  items: readonly Item[],
  map: (item: Item, index: number) => Promise<Result>,
  size = 1000,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let start = 0; start < items.length; start += size) {
    const chunk = items.slice(start, start + size).map((item, index) => map(item, start + index));
    for (const outcome of await Promise.allSettled(chunk)) {
      if (outcome.status === "rejected") throw outcome.reason;
      results.push(outcome.value);
    }
  }
  return results;
}
