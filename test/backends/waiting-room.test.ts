import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { WaitingRoom } from "../../src/backends/waiting-room.js";
import type { Message } from "../../src/ports/broker.js";
import { systemClock } from "../../src/ports/clock.js";

const message = { queue: "q", priority: 0, body: "m" };
const request = { queues: [{ name: "q", max: 1 }], max: 1, wait: 600_000 };

function openRoom(poll?: number) {
  const room = new WaitingRoom({ clock: systemClock, poll });
  onTestFinished(() => room.close());
  return room;
}

test("one message does not wake every waiter", async () => {
  const [room, lane] = [openRoom(), [] as Message[]];
  let takes = 0;
  const take = () => (takes++, lane.splice(0, 1));
  const [first] = Array.from({ length: 20 }, () => room.receive(request, take));
  await nextTurn();
  takes = 0;
  lane.push(message);
  room.wake("q");
  expect(await first).toEqual([message]);
  await nextTurn();
  expect(takes).toBe(2);
});

test("a waiter that is ended passes its wake-up on", async () => {
  const [room, lane, stop] = [openRoom(), [] as Message[], new AbortController()];
  const waits = [stop.signal, undefined].map((signal) => room.receive({ ...request, signal }, () => lane.splice(0)));
  await nextTurn();
  lane.push(message);
  room.wake("q");
  stop.abort();
  expect(await Promise.all(waits)).toEqual([[], [message]]);
});

test("a wake-up that arrives during a take is not missed", async () => {
  const room = openRoom();
  const answers = [[], [message]];
  const take = () => (room.wake("q"), Promise.resolve(answers.shift() ?? []));
  expect(await room.receive(request, take)).toEqual([message]);
});

test("polling finds a message whose wake-up was lost", async () => {
  const answers = [[], [], [message]];
  expect(await openRoom(5).receive(request, () => answers.shift() ?? [])).toEqual([message]);
});
