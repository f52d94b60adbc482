import { getEventListeners } from "node:events";
import { expect, test } from "vitest";
import { first, startGuarded, verdict } from "./rig.js";

const HOUR = 3_600_000;

async function start(grant = { role: "admin" }) {
  const rig = await startGuarded({ leaver: grant, stayer: { role: "viewer" } });
  await rig.engine.addTask({ id: "t", name: "job", delay: HOUR });
  const [leaver, stayer] = rig.entries;
  return {
    ...rig,
    revoke: () => rig.keys.replace([{ ...stayer }]),
    change: (to) => rig.keys.replace([{ ...leaver, ...to }, stayer]),
  };
}

async function opened(stream) {
  const items = stream[Symbol.asyncIterator]();
  await items.next();
  return items;
}

async function readToEnd(items) {
  while (!(await items.next()).done);
}

test.each([{ role: "admin" }, { role: "viewer", queues: ["default"] }])(
  "every stream of a revoked key ends as unauthenticated, and another key's runs on: %o",
  async (grant) => {
    const { engine, as, revoke } = await start(grant);
    const { grpc, stream } = as("leaver");
    const overGrpc = await Promise.all(
      [grpc.watchTask("t"), grpc.watchQueue("default"), grpc.watchThroughput()].map(opened),
    );
    const overHttp = await Promise.all(
      ["/tasks/t/events", "/queues/default/events", "/events", "/throughput"].map(stream),
    );
    expect(overHttp.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    const other = await as("stayer").stream("/queues/default/events");
    await other.next();

    revoke();
    await engine.cancelTask("t");
    for (const items of overGrpc) expect(await verdict(readToEnd(items))).toBe("unauthenticated");
    for (const { next } of overHttp) {
      const events = [];
      for (let event = await next(); event; event = await next()) events.push(event);
      expect(events.at(-1)).toMatchObject({ event: "error", data: { error: { code: "unauthenticated" } } });
      expect(events.filter(({ text }) => /"cancelled"(?!:0)/.test(text))).toEqual([]);
    }
    expect((await other.next()).data.items).toMatchObject([{ taskId: "t", state: "cancelled" }]);
  },
);

test("a revoked key's waits end, and its claims get no later task", async () => {
  const { engine, keys, as, revoke } = await start();
  const { id } = await engine.addChain({ steps: [{ tasks: [{ name: "job", queue: "other" }] }] });
  const [{ lease }] = (await engine.claimTasks({ workerId: "w", queues: ["other"], wait: HOUR })).attempts;
  const { key, grpc, call } = as("leaver");
  const waits = [
    // The client asks again for the rest of its wait.
    verdict(grpc.claimTasks({ workerId: "a", wait: HOUR })),
    call("POST /leases/claim", { workerId: "b", wait: "1h" }).then(({ json }) => json),
    grpc.getTask("t", { wait: HOUR }),
    grpc.getChain(id, { wait: HOUR }),
    grpc.heartbeat([{ lease }], { wait: HOUR }),
  ];
  await expect.poll(() => getEventListeners(keys.find(key).revoked, "abort")).toHaveLength(waits.length);

  revoke();
  await engine.addTask({ id: "later", name: "job" });
  const answers = ["unauthenticated", { attempts: [] }, { state: "scheduled" }, { state: "running" }, []];
  expect(await Promise.all(waits)).toMatchObject(answers);
  expect((await engine.getTask("later")).state).toBe("queued");
});

test("a stream of a key that is given less is judged afresh", async () => {
  const { as, change } = await start();
  const events = await opened(as("leaver").grpc.watchQueue("default"));
  change({ queues: ["other"] });
  expect(await verdict(readToEnd(events))).toBe("permission_denied");
});

test("calls that have ended leave nothing on their key", async () => {
  const { keys, as } = await start();
  const { key, grpc } = as("leaver");
  await grpc.getTask("t", { wait: 1 });
  await first(grpc.watchQueue("default"));
  expect(await verdict(grpc.getTask("absent", { wait: 1 }))).toBe("not_found");
  await expect.poll(() => getEventListeners(keys.find(key).revoked, "abort")).toEqual([]);
});
