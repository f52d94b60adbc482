import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { BatonError } from "../../src/model/errors.js";
import type { TaskSpec } from "../../src/model/spec.js";
import { startServed } from "../grpc/fixture.js";
import { reapProcesses, ROOT, scratchFolder, startProcess, startServe } from "../support/processes.js";
import { apiForTest, outputOf, startExample, text } from "./programs.js";

describe.each(["python", "go"])("in %s", (language) => {
  async function start({ lease = "15s", env = {} } = {}) {
    onTestFinished(reapProcesses);
    const flags = ["--backend", `sqlite:${scratchFolder()}/tasks.db`, "--lease", lease];
    const server = await startServe(flags);
    const run = (...args: string[]) => startExample(language, args, { BATON_SERVER: server.address, ...env });
    const worker = run("worker");
    const api = await apiForTest({ server: `grpc://${server.address}` });
    const add = (id: string, name: string, payload: unknown, rest: Partial<TaskSpec> = {}) =>
      api.addTask({ id, name, queue: language, payload: Buffer.from(JSON.stringify(payload)), ...rest });
    return {
      ...{ api, server, worker, run, add },
      restart: () => startServe([...flags, "--grpc", server.address]),
      end: (id: string) => api.getTask(id, { wait: 120_000 }),
      /** Resolves once the task is running. */
      async sleep(id: string, seconds: number, rest?: Partial<TaskSpec>) {
        await add(id, "sleep", seconds, rest);
        await worker.waitFor(new RegExp(`task ${id} started`));
      },
    };
  }

  /** With the server in this process, where `around` can change its answers. */
  async function startBehind(around) {
    const { engine, address } = await startServed({ around });
    onTestFinished(reapProcesses);
    return {
      engine,
      worker: startExample(language, ["worker"], { BATON_SERVER: address }),
      add: (id: string, name: string, payload: unknown) =>
        engine.addTask({ id, name, queue: language, payload: Buffer.from(JSON.stringify(payload)) }),
      end: (id: string) => engine.getTask(id, { wait: 120_000 }),
    };
  }

  test("the producer prints a result, or else why there is none", async () => {
    const { run, api } = await start();
    expect(await outputOf(run("producer"))).toBe("9");
    const refusal = { code: 1, stderr: expect.stringContaining("sum needs a and b") };
    expect(await run("producer", "sum", "{}").exited).toMatchObject(refusal);
    expect((await api.listTasks({ state: "failed" })).items).toMatchObject([{ attempts: 1 }]);
  });

  test("the worker runs as many tasks at once as it may, and stops one that is cancelled", async () => {
    const { api, add, sleep, worker } = await start({ env: { WORKER_CONCURRENCY: "3" } });
    await Promise.all(["a", "b", "c"].map((id) => sleep(id, 3600)));
    await add("d", "sleep", 3600);
    await api.cancelTask("b");
    await worker.waitFor(/task d started/);
    expect(worker.stderr()).toMatch(/task b ended[^]*task d started/);
    expect(worker.stderr()).not.toMatch(/task [ac] ended/);
  });

  test("heartbeats keep a task that outlasts its lease, and a timeout stops one", async () => {
    const { sleep, end, worker } = await start({ lease: "4s" });
    await Promise.all([sleep("long", 9), sleep("late", 3600, { timeout: 500, maxRetries: 0 })]);
    expect(await end("late")).toMatchObject({ state: "failed", errors: [{ kind: "timeout" }] });
    await worker.waitFor(/task late ended/);
    expect(await end("long")).toMatchObject({ state: "succeeded", errors: [] });
  });

  test("an outcome that comes while the server is dead is reported after its restart", async () => {
    const { server, restart, worker, sleep, add, end, api } = await start({ lease: "2m" });
    await sleep("across", 3);
    await server.stop("SIGKILL");
    await worker.waitFor(/task across ended/);
    await restart();

    await expect.poll(() => api.getTask("across")).toMatchObject({ state: "succeeded", attempts: 1, errors: [] });
    await add("after", "sum", { a: 1, b: 2 });
    expect(text((await end("after")).result)).toBe("3");
  });

  test("the worker stops a task whose lease it cannot renew", async () => {
    const { server, worker, sleep } = await start({ lease: "3s" });
    await sleep("orphan", 3600);
    await server.stop("SIGKILL");
    await worker.waitFor(/task orphan ended/);
    expect(await worker.stop()).toMatchObject({ code: 0 });
  });

  test("on SIGTERM it finishes what it can within the grace, and hands the rest back", async () => {
    const { api, worker, sleep } = await start({ env: { WORKER_GRACE_SECONDS: "5" } });
    await sleep("long", 3600);
    await sleep("short", 2);
    expect(await worker.stop()).toMatchObject({ code: 0 });
    expect(await api.getTask("short")).toMatchObject({ state: "succeeded" });
    expect(await api.getTask("long")).toMatchObject({ state: "queued", attempts: 0, errors: [] });
    expect(await api.listWorkers()).toEqual([]);
  });

  test("a task that a waiting claim brings after SIGTERM is handed back unstarted", async () => {
    let answer: () => void;
    const { engine, worker, add } = await startBehind((engine) => ({
      claimTasks: (request) =>
        new Promise<void>((resolve) => (answer = resolve)).then(() => engine.claimTasks(request)),
    }));
    await add("late", "sum", { a: 1, b: 2 });
    await expect.poll(() => answer).toBeDefined();
    const stopped = worker.stop();
    await worker.waitFor(/draining/);
    answer();
    expect(await stopped).toMatchObject({ code: 0, stderr: expect.not.stringContaining("task late started") });
    expect(await engine.getTask("late")).toMatchObject({ state: "queued", attempts: 0, workerId: expect.any(String) });
  });

  test("a success stays one when the store is full at first, and a result that is too large fails for good", async () => {
    const full = new BatonError("resource_exhausted", "the store is full");
    const { add, end } = await startBehind((engine) => ({
      finishTasks: vi.fn((outcomes) => engine.finishTasks(outcomes)).mockRejectedValueOnce(full),
    }));
    await add("small", "sum", { a: 1, b: 2 });
    expect(await end("small")).toMatchObject({ state: "succeeded", errors: [] });

    // Each language escapes one of these characters, which makes six bytes of it.
    const word = "é<".repeat(200_000);
    await (language === "go" ? add("large", "top", { [word]: 1 }) : add("large", "count", [word]));
    const errors = [{ message: expect.stringContaining("at most 1 MiB can be sent") }];
    expect(await end("large")).toMatchObject({ state: "failed", errors });
  });

  test("a task that must run alone starts after the others, and the next after it", async () => {
    const { engine, worker, add, end } = await startBehind((engine) => ({
      async claimTasks(request) {
        const claim = await engine.claimTasks(request);
        return { ...claim, attempts: claim.attempts.map((each) => ({ ...each, runAlone: each.taskId === "alone" })) };
      },
    }));
    await add("before", "sleep", 3600);
    await worker.waitFor(/task before started/);
    await add("alone", "sleep", 0.2);
    await expect.poll(() => engine.getTask("alone")).toMatchObject({ state: "running" });
    await add("after", "sleep", 0);
    await engine.cancelTask("before");

    const [alone, after] = await Promise.all(["alone", "after"].map(end));
    expect(after.startedAt).toBeGreaterThanOrEqual(alone.finishedAt);
    await worker.waitFor(/task after started/);
    expect(worker.stderr()).toMatch(
      /task before ended[^]*task alone started[^]*task alone ended[^]*task after started/,
    );
  });
});

test("a Python handler that awaits something cancelled fails its attempt, and is not handed back for ever", async () => {
  const { engine, address } = await startServed();
  onTestFinished(reapProcesses);
  const program = `
import asyncio, worker
async def broken(_):
    child = asyncio.create_task(asyncio.sleep(60))
    child.cancel()
    await child
worker.sleep = broken
asyncio.run(worker.main())`;
  const cwd = join(ROOT, "examples/python");
  startProcess(join(cwd, ".venv/bin/python"), ["-c", program], { cwd, env: { BATON_SERVER: address } });
  const { id } = await engine.addTask({ name: "sleep", queue: "python", maxRetries: 0 });
  const errors = [{ message: expect.stringContaining("CancelledError") }];
  expect(await engine.getTask(id, { wait: 120_000 })).toMatchObject({ state: "failed", errors });
});
