import { expect, test } from "vitest";
import { testBaton } from "../support/batons.js";

test("a listener does not bring back a queue that was deleted under it", async () => {
  const baton = await testBaton();
  const feed = baton.api.watchQueue("gone")[Symbol.asyncIterator]();
  await feed.next();
  await baton.api.deleteQueue("gone");
  await baton.advance("1m");
  expect(await baton.api.listQueues()).toEqual([]);
  await feed.return();
});
