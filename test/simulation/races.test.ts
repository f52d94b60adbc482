// Orders of events that few seeds meet, each staged by hand.
import { expect, it, vi } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { Engine } from "../../src/engine/engine.js";
import { BatonError } from "../../src/model/errors.js";
import { HOUR, MINUTE, SECOND } from "../../src/model/time.js";
import type { Write } from "../../src/ports/store.js";
import { Host } from "./world/host.js";
import { Scheduler } from "./world/scheduler.js";

/** Sees each write before the store does, and may hold it up. */
type Gate = (write: Write, host: Host) => unknown;

class Stage {
  readonly scheduler = new Scheduler();
  readonly backend = memoryBackend({ clock: this.scheduler });

  async open({ gate, storeHasClock = true }: { gate?: Gate; storeHasClock?: boolean } = {}) {
    const host = new Host("engine", this.scheduler);
    const inner = this.backend.store({ publishing: false });
    const commit = async (writes: readonly Write[]) => {
      for (const write of writes) await gate?.(write, host);
      return host.alive ? inner.commit(writes) : new Promise<never>(() => {});
    };
    const store = { ...inner, commit, ...(!storeHasClock && { ping: async () => undefined }) };
    return { host, engine: await Engine.open({ store, broker: this.backend.broker(), clock: host }) };
  }
}

function staged(name: string, play: (stage: Stage) => Promise<void>): void {
  it(name, async () => {
    const stage = new Stage();
    let ended = false;
    const playing = play(stage).finally(() => (ended = true));
    const running = stage.scheduler.run(() => ended || stage.scheduler.elapsed() > HOUR);
    await Promise.all([playing, running.then(() => expect(ended).toBe(true))]);
  });
}

async function claim(engine: Engine, queue = "default") {
  return (await engine.claimTasks({ workerId: "worker", queues: [queue], wait: 10 * SECOND })).attempts[0];
}

async function succeed(engine: Engine, queue?: string): Promise<void> {
  await engine.finishTasks([{ kind: "success", lease: (await claim(engine, queue)).lease }]);
}

staged("a host's clock that is set forward ends no lease", async (stage) => {
  const { engine, host } = await stage.open();
  await engine.addTask({ id: "a", name: "job" });
  await claim(engine);
  host.skew = MINUTE;
  await stage.scheduler.sleep(5 * SECOND);
  expect((await engine.getTask("a")).state).toBe("running");
});

staged("an idle worker among many busy queues looks less often, and still finds a lost task", async (stage) => {
  const store = stage.backend.store({ publishing: false });
  const broker = stage.backend.broker();
  const count = vi.fn((prefix) => store.count(prefix));
  const engine = await Engine.open({ store: { ...store, count }, broker, clock: new Host("idle", stage.scheduler) });
  await engine.addTasks(Array.from({ length: 1000 }, (_, index) => ({ name: "job", queue: `other-${index}` })));
  expect(await claim(engine)).toBeUndefined();
  expect(count.mock.calls.filter(([prefix]) => prefix === "t/queued/")).toHaveLength(2);

  await engine.addTask({ id: "lost", name: "job" });
  await stage.scheduler.sleep(10);
  const stolen = await broker.receive({ queues: [{ name: "default", max: 1 }], max: 1, wait: 0 });
  expect(stolen).toHaveLength(1);
  await broker.acknowledge(stolen);
  expect(await claim(engine)).toMatchObject({ taskId: "lost" });
});

staged("a schedule that resumes on a slow clock repeats no tick", async (stage) => {
  const { engine, host } = await stage.open({ storeHasClock: false });
  await engine.putSchedule({ name: "often", cron: "*/5 * * * * *", target: { task: { name: "job" } } });
  await stage.scheduler.sleep(5100);
  const { runs } = await engine.pauseSchedule("often");
  host.skew = -SECOND;
  expect((await engine.resumeSchedule("often")).nextRunAt).toBe(runs[0].tickAt + 5 * SECOND);
});

staged("a task reaches the worker with its handler, though another is always first in line", async (stage) => {
  const [near, far] = [await stage.open(), await stage.open()];
  const ask = (engine: Engine, name: string) => engine.claimTasks({ workerId: name, names: [name], wait: MINUTE });
  void ask(near.engine, "other");
  const claiming = ask(far.engine, "job");
  await stage.scheduler.sleep(100);
  await near.engine.addTask({ name: "job" });
  expect((await claiming).attempts).toHaveLength(1);
});

staged("a task that was named to a duplicate still runs, though its adder died and its window ended", async (stage) => {
  const dying = await stage.open({ gate: ({ key, expected }, host) => key === "tfirst" && expected && host.crash() });
  const isHeldUp = ({ key, next }: Write) => key === "tfirst" && next?.list?.startsWith("t/queued");
  const { engine } = await stage.open({
    gate: (write) => isHeldUp(write) && stage.scheduler.elapsed() < SECOND && Promise.reject(new Error("refused")),
  });
  const add = (window: number) => engine.addTask({ name: "job", unique: { key: "k", window } });
  void dying.engine.addTask({ id: "first", name: "job", unique: { key: "k", window: 500 } });
  await stage.scheduler.sleep(100);
  expect(await add(500)).toEqual({ id: "first", duplicate: true });
  await stage.scheduler.sleep(600);
  await add(MINUTE);
  await stage.scheduler.sleep(5 * SECOND);
  expect((await engine.getTask("first")).state).toBe("queued");
});

staged("a task that won its unique key outlives a slow contest that it had lost", async (stage) => {
  let release = () => {};
  const held = new Promise<void>((resolve) => (release = resolve));
  const slow = await stage.open({ gate: ({ key, next }) => key === "tsecond" && !next && held });
  const { engine } = await stage.open({
    gate: ({ key, next }) => {
      if (key !== "tsecond" || !next?.list?.startsWith("t/queued")) return undefined;
      release();
      return stage.scheduler.sleep(10);
    },
  });
  const spec = { name: "job", unique: { key: "k" } };
  const adding = slow.engine.addTask({ ...spec, id: "first" });
  void slow.engine.addTask({ ...spec, id: "second" });
  await adding;
  await stage.scheduler.sleep(100);
  await succeed(engine);
  expect((await engine.addTask({ ...spec, id: "second" })).id).toBe("second");
  expect((await engine.getTask("second")).state).toBe("queued");
});

for (const seconds of [12, 32]) {
  staged(`a dependency outlasts ${seconds} s with no engine, before its dependant has joined`, async (stage) => {
    const dying = await stage.open({ gate: ({ key }, host) => key.startsWith("l") && host.crash() });
    await dying.engine.addTask({ id: "a", name: "job", retention: SECOND });
    await succeed(dying.engine);
    void dying.engine.addTask({ id: "b", name: "job", dependsOn: ["a"] });
    await stage.scheduler.sleep(seconds * SECOND);
    const { engine } = await stage.open();
    expect(await claim(engine)).toMatchObject({ taskId: "b", inputs: [{ taskId: "a", state: "succeeded" }] });
  });
}

staged("a dependency is kept for a dependant that waits long for its unique key", async (stage) => {
  const { engine } = await stage.open();
  const unique = { key: "k", replace: true };
  await engine.addTask({ name: "job", unique });
  const { lease } = await claim(engine);
  await engine.addTask({ id: "a", name: "job", queue: "other", retention: 0 });
  await engine.addTask({ id: "b", name: "job", unique, dependsOn: ["a"] });
  await succeed(engine, "other");
  while (stage.scheduler.elapsed() < 3 * MINUTE) await engine.heartbeat([{ lease }], { wait: 10 * SECOND });
  await engine.finishTasks([{ kind: "success", lease }]);
  expect((await claim(engine))?.taskId).toBe("b");
});

staged("a chain that is retried while its removal is held up still has its tasks", async (stage) => {
  const gate: Gate = ({ key, next }) => key === "cchain" && !next && Promise.reject(new Error("refused"));
  const { engine } = await stage.open({ gate });
  await engine.addChain({ id: "chain", failureRetention: 5 * SECOND, steps: [{ tasks: [{ id: "a", name: "job" }] }] });
  await engine.cancelChain("chain");
  await stage.scheduler.sleep(7500);
  await engine.retryChain("chain");
  expect((await claim(engine))?.taskId).toBe("a");
});

staged("a chain's task that a late write brings back is removed again", async (stage) => {
  const writes: Write[] = [];
  const { engine } = await stage.open({ gate: (write) => write.key === "ta" && writes.push(write) });
  const steps = [{ tasks: [{ id: "a", name: "job", retention: 0 }] }, { tasks: [{ name: "job" }] }];
  await engine.addChain({ steps });
  await succeed(engine);
  await succeed(engine);
  await stage.scheduler.sleep(5 * SECOND);
  expect(await stage.backend.store({ publishing: false }).commit([writes[0]])).toEqual(["applied"]);
  await stage.scheduler.sleep(2 * MINUTE);
  await expect(engine.getTask("a")).rejects.toMatchObject({ code: "not_found" });
});

staged("an add that could not line up for its key says so, and keeps its place when sent again", async (stage) => {
  let refusals = 1;
  const { engine } = await stage.open({
    gate: ({ key }) => key.startsWith("l") && refusals-- > 0 && Promise.reject(new BatonError("unavailable", "away")),
  });
  const add = (id: string) => engine.addTask({ id, name: "job", concurrency: { key: "k" } });
  await expect(add("first")).rejects.toMatchObject({ code: "unavailable" });
  await add("first");
  await add("second");
  expect((await claim(engine)).taskId).toBe("first");
});

staged("two adds of one id that both lose a unique key are told who holds it", async (stage) => {
  const slow = await stage.open({ gate: ({ key }) => key.startsWith("u") && stage.scheduler.sleep(100) });
  const { engine } = await stage.open({ gate: ({ key }) => key.startsWith("u") && stage.scheduler.sleep(20) });
  const spec = { name: "job", unique: { key: "k" } };
  const adds = [
    slow.engine.addTask({ ...spec, id: "second" }),
    engine.addTask({ ...spec, id: "first" }),
    stage.scheduler.sleep(10).then(() => engine.addTask({ ...spec, id: "second" })),
  ];
  expect((await Promise.all(adds)).map(({ id }) => id)).toEqual(["first", "first", "first"]);
});

staged("an add succeeds though its task expires and goes before it has contested its unique key", async (stage) => {
  const { engine } = await stage.open({ gate: ({ key }) => key.startsWith("u") && stage.scheduler.sleep(100) });
  await stage.open();
  const spec = { id: "late", name: "job", unique: {}, deadline: stage.scheduler.now() + 10, failureRetention: 0 };
  expect(await engine.addTask(spec)).toEqual({ id: "late", duplicate: false });
});

staged("a task that another engine hands back within the millisecond keeps its message", async (stage) => {
  const [{ engine }, { engine: other }] = [await stage.open(), await stage.open()];
  const claimNow = async (from: Engine) => (await from.claimTasks({ workerId: "worker" })).attempts;
  await claimNow(engine);
  await engine.addTask({ id: "a", name: "job" });
  const [{ lease }] = await claimNow(other);
  await other.finishTasks([{ kind: "release", lease }]);
  await other.close();
  const startedAt = stage.scheduler.elapsed();
  expect((await claim(engine)).taskId).toBe("a");
  expect(stage.scheduler.elapsed() - startedAt).toBeLessThan(100);
});

staged("a seat that a refused write leaves taken is freed, though no task waits for it", async (stage) => {
  let refusing = false;
  const { engine } = await stage.open({
    gate: ({ key }) => refusing && key === "qdefault" && Promise.reject(new BatonError("unavailable", "away")),
  });
  await engine.updateQueue("default", { maxRunning: 1 });
  await engine.addTask({ name: "job" });
  const { lease } = await claim(engine);
  refusing = true;
  await engine.finishTasks([{ kind: "success", lease }]);
  await stage.scheduler.sleep(100);
  refusing = false;
  expect(await claim(engine)).toBeUndefined();
  await engine.addTask({ name: "job" });
  expect((await engine.claimTasks({ workerId: "worker" })).attempts).toHaveLength(1);
});

staged("an outcome whose answer is lost is not taken as stored because its task is gone", async (stage) => {
  const store = stage.backend.store({ publishing: false });
  const commit = async (writes) =>
    (await store.commit(writes)).map((result, n) => (writes[n].next ? result : "unknown"));
  const taskChanged = vi.fn();
  const engine = await Engine.open({
    store: { ...store, commit },
    broker: stage.backend.broker(),
    clock: new Host("deaf", stage.scheduler),
    listeners: [{ taskChanged }],
  });
  await engine.addTask({ id: "a", name: "job", retention: 0, failureRetention: 0 });
  const { lease } = await claim(engine);
  await (await stage.open()).engine.cancelTask("a");
  expect(await engine.finishTasks([{ kind: "success", lease }])).toEqual([{ lease, reason: "lease_lost" }]);
  expect(taskChanged.mock.calls.map(([{ to }]) => to)).toEqual(["queued", "running"]);
});

staged("a step opens, though the engine that moved its chain there died at once", async (stage) => {
  const dying = await stage.open({ gate: ({ key, expected }, host) => key === "tb" && expected && host.crash() });
  await dying.engine.addChain({ steps: ["a", "b"].map((id) => ({ tasks: [{ id, name: "job" }] })) });
  await succeed(dying.engine);
  await stage.scheduler.sleep(100);
  const { engine } = await stage.open();
  expect((await engine.getTask("b")).state).toBe("waiting");
  expect((await claim(engine))?.taskId).toBe("b");
});

staged("a key's slot that late writes take again for a finished task is freed, and no other", async (stage) => {
  const writes: Write[] = [];
  const { engine } = await stage.open({ gate: (write) => write.key.startsWith("l") && writes.push(write) });
  const add = (id: string) => engine.addTask({ id, name: "job", concurrency: { key: "k" } });
  await add("first");
  await succeed(engine);
  await stage.scheduler.sleep(100);
  const store = stage.backend.store({ publishing: false });
  for (const write of writes.slice(0, 2)) expect(await store.commit([write])).toEqual(["applied"]);
  await add("second");
  await add("third");
  const states = () => Promise.all(["second", "third"].map(async (id) => (await engine.getTask(id)).state));
  expect(await states()).toEqual(["waiting", "waiting"]);
  await stage.scheduler.sleep(25 * MINUTE);
  expect(await states()).toEqual(["queued", "waiting"]);
});

staged(
  "an add that fills a page of a line writes it once, however often it loses the line to others",
  async (stage) => {
    const { engine: rival } = await stage.open();
    const spec = { name: "job", concurrency: { key: "k" } };
    await rival.addTasks(Array(64).fill(spec));
    const writes: string[] = [];
    const { engine } = await stage.open({
      async gate({ key }) {
        writes.push(key.charAt(0));
        if (key.startsWith("l") && writes.filter((kind) => kind === "l").length <= 3) {
          await succeed(rival);
          await stage.scheduler.sleep(10);
        }
      },
    });
    await engine.addTask(spec);
    expect(writes.filter((kind) => "lp".includes(kind)).join("")).toBe("pllll");
  },
);
