import { json, onEachBackend, parse } from "./rig.js";

const keyed = (n, more = {}) => ({ name: "a", payload: json(n), concurrency: { key: "k" }, ...more });
const range = (length) => Array.from({ length }, (_, n) => n);

onEachBackend("concurrency keys", (it) => {
  it("runs a long line one at a time, in order", async ({ api, claim, succeed, leftovers, expect }) => {
    await api.addTasks(range(140).map((n) => keyed(n, { retention: 0 })));
    for (const n of range(140)) {
      const attempts = await claim({ wait: 30_000 });
      expect(attempts.map(({ payload }) => parse(payload))).toEqual([n]);
      await succeed(attempts);
    }
    await expect.poll(leftovers).toEqual([]);
  });

  it("keeps the order through a retry, and lets other tasks by", async ({ api, takeOne, fail, succeed, expect }) => {
    await api.addTasks([keyed(0), keyed(1)]);
    await fail(await takeOne(), { retryAfter: 300 });
    await api.addTask({ name: "free", queue: "other" });
    await takeOne({ queues: ["other"] });
    const again = await takeOne();
    expect([parse(again.payload), again.number]).toEqual([0, 2]);
    await succeed(again);
    expect(parse((await takeOne()).payload)).toBe(1);
  });

  it("frees a slot on a cancel, a delete and a wait to retry", async ({ api, take, takeOne, claim, fail, expect }) => {
    await api.addTasks(range(7).map((n) => keyed(n, { concurrency: { key: "k", limit: 3 } })));
    const [a, b, c] = await take(3);
    const frees = [() => api.cancelTask(a.taskId), () => api.deleteTask(b.taskId), () => fail(c, { retryAfter: 1e6 })];
    for (const free of frees) {
      expect(await claim()).toEqual([]);
      await free();
      await takeOne();
    }
  });

  it("passes over waiters that were purged", async ({ api, takeOne, succeed, expect }) => {
    await api.addTasks(range(200).map((n) => keyed(n)));
    const first = await takeOne();
    await expect.poll(async () => (await api.listQueues())[0].counts.waiting).toBe(199);
    expect(await api.purgeQueue("default", ["waiting"])).toBe(199);
    await api.addTask(keyed("last"));
    await succeed(first);
    expect(parse((await takeOne()).payload)).toBe("last");
  });
});

onEachBackend("unique keys", (it) => {
  it("holds a key until its task finishes or is deleted", async ({ api, takeOne, succeed, fail, expect }) => {
    const add = () => api.addTask({ name: "a", unique: { key: "K" }, maxRetries: 0 });
    for (const end of [succeed, fail, ({ taskId }) => api.deleteTask(taskId)]) {
      const { id, duplicate } = await add();
      expect([duplicate, await add()]).toEqual([false, { id, duplicate: true }]);
      const attempt = await takeOne();
      expect(await add()).toEqual({ id, duplicate: true });
      await end(attempt);
    }
    expect((await add()).duplicate).toBe(false);
  });

  it("holds it for a window, however long results are kept", async ({ api, takeOne, succeed, expect }) => {
    const add = (retention) => api.addTask({ name: "a", unique: { key: `${retention}`, window: 1e6 }, retention });
    const gone = await add(0);
    await succeed(await takeOne());
    await expect.poll(() => api.getTask(gone.id).catch((error) => error.code)).toBe("not_found");
    expect(await add(0)).toEqual({ id: gone.id, duplicate: true });
    await api.deleteTask((await add(1000)).id);
    expect((await add(1000)).duplicate).toBe(false);
  });

  it("lets one of many racing adds win, by name and payload", async ({ api, other, claim, take, expect }) => {
    const add = (n) => (n % 2 ? api : other).addTask({ name: "a", payload: json(n % 3), unique: {} });
    const added = await Promise.all(range(30).map(add));
    const winners = added.filter(({ duplicate }) => !duplicate).map(({ id }) => id);
    expect(new Set(added.map(({ id }) => id))).toEqual(new Set(winners));
    expect((await take(3)).map(({ taskId }) => taskId).sort()).toEqual(winners.sort());
    expect(await claim()).toEqual([]);
  });

  it("runs the newest after the running one, and none between", async (rig) => {
    const { api, takeOne, claim, succeed, state, leftovers, expect } = rig;
    const unique = { key: "K", replace: true };
    const add = (n, more = {}) => api.addTask({ name: "a", payload: json(n), unique, retention: 0, ...more });
    await add(1);
    const first = await takeOne();
    const second = await add(2);
    await add(3);
    expect([await state(second.id), await claim()]).toEqual(["cancelled", []]);
    await succeed(first);
    const last = await takeOne();
    expect(parse(last.payload)).toBe(3);
    await Promise.all([succeed(last), api.deleteTask(second.id)]);
    await expect.poll(leftovers).toEqual([]);
  });

  it("keeps the first of a batch", async ({ api, expect }) => {
    const added = await api.addTasks(range(3).map((n) => ({ name: "a", id: `t${n}`, unique: { key: "K" } })));
    expect(added).toEqual([false, true, true].map((duplicate) => ({ id: "t0", duplicate })));
  });
});

onEachBackend("dependencies", (it) => {
  it("runs a diamond with results as inputs, kept past their retention", async ({ api, run, ended, expect }) => {
    const add = (id, dependsOn) => api.addTask({ name: id, id, dependsOn, retention: id === "d" ? 1e6 : 0 });
    await add("a", []);
    await Promise.all([add("b", ["a"]), add("c", ["a"])]);
    await add("d", ["c", "b"]);
    await run(4, ({ name, inputs = [] }) => `${name}(${inputs.map(({ result }) => parse(result)).join()})`);
    expect(parse((await ended("d")).result)).toBe("d(c(a()),b(a()))");
  });

  it("releases many dependants, and one added after the end", async ({ api, run, takeOne, expect }) => {
    await api.addTask({ name: "a", id: "root" });
    await api.addTasks(range(150).map(() => ({ name: "b", dependsOn: ["root"] })));
    await run(151);
    await api.addTask({ name: "late", dependsOn: ["root"] });
    expect((await takeOne()).name).toBe("late");
  });

  it("cancels the dependants of a failure, naming it", async ({ api, takeOne, fail, ended, expect }) => {
    await api.addTask({ name: "a", id: "a", maxRetries: 0 });
    await api.addTask({ name: "b", id: "b", dependsOn: ["a"] });
    await api.addTask({ name: "c", id: "c", dependsOn: ["b"] });
    await fail(await takeOne());
    expect((await ended("c")).errors).toMatchObject([{ kind: "upstream", message: 'dependency "b" was cancelled' }]);
    expect((await ended("b")).errors).toMatchObject([{ message: 'dependency "a" failed' }]);
  });

  it("refuses an unknown id, and stores none of the batch", async ({ api, leftovers, expect }) => {
    const adding = api.addTasks([{ name: "a" }, { name: "b", dependsOn: ["nobody"] }]);
    await expect(adding).rejects.toMatchObject({ code: "invalid_argument", field: "tasks[1].dependsOn[0]" });
    expect(await leftovers()).toEqual([]);
  });
});

onEachBackend("dependencies within one call", (it) => {
  const node = (id, dependsOn, more = {}) => ({ name: id, id, dependsOn, ...more });
  const trace = ({ name, inputs = [] }) => `${name}(${inputs.map(({ result }) => parse(result)).join()})`;

  it("run as a graph, beside a worker that is already waiting, with no retention", async (rig) => {
    const { api, run, ended, expect } = rig;
    const brief = { retention: 0 };
    await api.addTask(node("old", [], { queue: "old" }));
    const running = run(5, trace);
    const graph = [node("a", [], brief), node("b", ["a"], brief), node("c", ["b"], brief), node("e", [], brief)];
    const added = await api.addTasks([...graph, node("d", ["c", "a", "old", "e"])]);
    expect(added).toEqual(["a", "b", "c", "e", "d"].map((id) => ({ id, duplicate: false })));
    await Promise.all([running, run(1, trace, { queues: ["old"] })]);
    expect(parse((await ended("d")).result)).toBe("d(c(b(a())),a(),old(),e())");
  });

  it("are added once by calls that race, or that repeat one cut short", async (rig) => {
    const { api, other, run, claim, ended, expect } = rig;
    const graph = [node("a"), node("b", ["a"]), node("c", ["b"]), node("d", ["c", "a"])];
    await api.addTasks(graph.slice(0, 1));
    const added = (await Promise.all([api.addTasks(graph), other.addTasks(graph)])).flat();
    expect(added.flatMap(({ id, duplicate }) => (duplicate ? [] : id)).sort()).toEqual(["b", "c", "d"]);
    await run(4, trace);
    expect([parse((await ended("d")).result), await claim()]).toEqual(["d(c(b(a())),a())", []]);
  });

  it("pass a failure on", async ({ api, takeOne, fail, ended, expect }) => {
    await api.addTasks([node("a", [], { maxRetries: 0 }), node("b", ["a"])]);
    await fail(await takeOne());
    expect((await ended("b")).errors).toMatchObject([{ message: 'dependency "a" failed' }]);
  });

  it("leave an id or a unique key to the first that asks for it", async ({ api, expect }) => {
    const unique = { key: "K" };
    const first = [node("a"), node("b", ["a"], { unique }), node("c", ["a"])];
    const added = await api.addTasks([...first, node("x", [], { unique }), node("c", [], { name: "second" })]);
    expect(added.slice(3)).toEqual(["b", "c"].map((id) => ({ id, duplicate: true })));
    expect((await api.getTask("c")).spec.name).toBe("c");
  });
});
