import { once } from "node:events";
import { status } from "@grpc/grpc-js";
import { expect, test } from "vitest";
import { TaskServiceService as tasks } from "../../src/gen/baton/v1/task_service.js";
import { ClaimTasksRequest, WorkerServiceService as workers } from "../../src/gen/baton/v1/worker_service.js";
import { claimOne, message, plainClient, startServed } from "./fixture.js";

const minute = { seconds: 60n, nanos: 0 };
const aborted = (signal) => signal.aborted || once(signal, "abort");

/** An engine whose claims take their tasks just as the wait ends. */
const claimingLate = (engine) => ({
  async claimTasks(request) {
    await aborted(request.signal);
    return engine.claimTasks({ ...request, signal: undefined });
  },
});

test("ending a wait early still answers", async () => {
  const { api, callsOf } = await startServed();
  const { id } = await api.addTask({ name: "job" });
  const { lease } = await claimOne(api);
  const stop = new AbortController();
  const options = { wait: 3_600_000, signal: stop.signal };
  const answers = Promise.all([
    api.getTask(id, options),
    api.heartbeat([{ lease }], options),
    api.claimTasks({ workerId: "w", ...options }),
  ]);
  await expect.poll(() => callsOf("claimTasks").length).toBe(2);
  stop.abort();
  expect(await answers).toMatchObject([{ state: "running" }, [], { attempts: [] }]);
  await aborted(callsOf("getTask")[0][1].signal);
});

test("an interrupted claim delivers the attempts it had started, even if interrupted at once", async () => {
  const { api, engine } = await startServed({ around: claimingLate });
  const { id } = await engine.addTask({ name: "job" });
  const stop = new AbortController();
  const claim = api.claimTasks({ workerId: "w", wait: 60_000, signal: stop.signal });
  stop.abort();
  expect((await claim).attempts).toMatchObject([{ taskId: id }]);
});

test("attempts claimed for a caller that has gone are released, at no cost to the task", async () => {
  const { address, engine, callsOf } = await startServed({ around: claimingLate, lease: 600_000 });
  const { id } = await engine.addTask({ name: "job" });
  const call = plainClient(address).call(
    workers.claimTasks,
    message(ClaimTasksRequest, { workerId: "w", wait: minute }),
  );
  await expect.poll(() => callsOf("claimTasks").length).toBe(1);
  call.cancel();
  await expect(call).rejects.toMatchObject({ code: status.CANCELLED });
  await expect.poll(() => callsOf("finishTasks").length).toBe(1);
  expect(await claimOne(engine)).toMatchObject({ taskId: id, number: 1 });
});

test("a wait that would outlast the deadline answers with the status instead", async () => {
  const { address, engine } = await startServed();
  const { id } = await engine.addTask({ name: "job" });
  const { task } = await plainClient(address).call(tasks.getTask, { id, wait: minute }, { within: 1500 });
  expect(task.id).toBe(id);
});

test("a watch follows a task to its end, or until its signal fires", async () => {
  const { api, callsOf } = await startServed();
  const { id } = await api.addTask({ name: "job" });
  const stop = new AbortController();
  for await (const task of api.watchTask(id, { signal: stop.signal })) stop.abort(task);
  await aborted(callsOf("watchTask")[0][1].signal);

  const states = [];
  for await (const { state } of api.watchTask(id)) {
    states.push(state);
    if (state === "queued") await api.cancelTask(id);
  }
  expect(states).toEqual(["queued", "cancelled"]);
});

test("a reader that stops reading holds up its stream, and then gets the latest status", async () => {
  let produced = 0;
  const around = (engine) => ({
    async *watchTask(...args) {
      for await (const task of engine.watchTask(...args)) yield (produced++, task);
    },
  });
  const { address, engine, api } = await startServed({ around, lease: 600_000 });
  const { id } = await engine.addTask({ name: "job", payload: Buffer.alloc(100_000) });
  const { lease } = await claimOne(engine);
  const stream = plainClient(address).stream(tasks.watchTask, { id });
  await once(stream, "readable");
  for (let step = 1; step <= 100_000; step++) {
    // Some go through the server, which shows that it still answers others.
    await (step % 300 === 0 ? api : engine).heartbeat([{ lease, progress: { fraction: step / 100_000 } }]);
  }
  expect(produced).toBeLessThan(50);
  await engine.finishTasks([{ kind: "success", lease }]);
  expect((await stream.toArray()).at(-1).task.finishedAt).toBeDefined();
}, 600_000);

test("thousands of cancelled streams leave nothing behind, and disturb no other call", async () => {
  let open = 0;
  const around = (engine) => ({
    async *watchTask(...args) {
      open++;
      try {
        yield* engine.watchTask(...args);
      } finally {
        open--;
      }
    },
  });
  const { api, engine } = await startServed({ around });
  const { id } = await engine.addTask({ name: "job" });
  const keepClaiming = async () => {
    const { attempts } = await api.claimTasks({ workerId: "w", queues: ["later"], wait: 60_000 });
    return attempts.length > 0 ? attempts : keepClaiming();
  };
  const claim = keepClaiming();
  const peek = async () => {
    for await (const task of api.watchTask(id)) return task.id;
  };
  for (let round = 0; round < 50; round++) {
    expect(await Promise.all(Array.from({ length: 100 }, peek))).toEqual(Array(100).fill(id));
  }
  await expect.poll(() => open).toBe(0);
  await engine.addTask({ name: "job", queue: "later" });
  expect(await claim).toHaveLength(1);
}, 600_000);

test("a call outlasts keepalive pings on a connection that cancelled streams have worn out", async () => {
  const keepalive = 3000;
  const { api, engine } = await startServed({ keepalive, client: { timeout: 60_000 } });
  const { id } = await api.addTask({ name: "job" });
  const claim = Promise.allSettled([api.claimTasks({ workerId: "w", queues: ["later"], wait: 60_000 })]);
  const peek = async () => {
    for await (const task of api.watchTask(id)) return task.id;
  };
  for (let round = 0; round < 10; round++) await Promise.all(Array.from({ length: 50 }, peek));
  await engine.addTask({ name: "job", queue: "later", delay: keepalive + 500 });
  expect(await claim).toMatchObject([{ value: { attempts: [{ queue: "later" }] } }]);
});

test("closing the server answers waiting calls and ends streams", async () => {
  const { address, server, engine, callsOf } = await startServed();
  const { id } = await engine.addTask({ name: "job" });
  const plain = plainClient(address);
  const ended = once(plain.stream(tasks.watchTask, { id }).resume(), "error");
  const waiting = plain.call(tasks.getTask, { id, wait: minute });
  await expect.poll(() => callsOf("getTask").length + callsOf("watchTask").length).toBe(2);
  await server.close();
  expect((await waiting).task.id).toBe(id);
  expect(await ended).toMatchObject([{ code: status.UNAVAILABLE }]);
});

test("closing the client ends its waits and streams", async () => {
  const { api, callsOf } = await startServed();
  const { id } = await api.addTask({ name: "job" });
  const watch = api.watchTask(id)[Symbol.asyncIterator]();
  await watch.next();
  const waits = [api.getTask(id, { wait: 600_000 }), claimOne(api, { queues: ["none"] })];
  const ends = Promise.allSettled([watch.next(), ...waits]);
  await expect.poll(() => callsOf("claimTasks").length).toBe(1);
  await api.close();
  const closed = { reason: { message: expect.stringContaining("closed") } };
  expect(await ends).toMatchObject([{ value: { done: true } }, closed, closed]);
  await aborted(callsOf("claimTasks")[0][0].signal);
});
