import { afterAll, beforeAll, describe, test, vi } from "vitest";
import { CatchUp } from "../../src/gen/baton/v1/schedule_service.js";
import { backends, pair, sharedPairings } from "../support/backends.js";
import { startSqs } from "../support/sqs.js";
import { deploy, TIMEOUT } from "./rig/deployment.js";
import { chain, delayed, failingOnce, millis, range, readable, schedule, task } from "./rig/messages.js";
import { refusal } from "./rig/plain-client.js";

const PAYLOADS = [
  Buffer.from('{"n":1234567890123456789}'),
  Buffer.from("[]"),
  Buffer.from("{}"),
  Buffer.alloc(0),
  Buffer.from(range(256)),
  // Large enough to be compressed and stored apart from the task.
  Buffer.from(range(20_000)),
];

const hex = (bytes) => Buffer.from(bytes).toString("hex");

const [sqlite, postgres, mysql] = ["sqlite", "postgres", "mysql"].map((name) =>
  backends.find((it) => it.name === name),
);
const pairings = [
  ...sharedPairings,
  pair({ name: "sqs", start: startSqs }, sqlite),
  ...(postgres && mysql ? [pair(postgres, mysql)] : []),
];

vi.setConfig({ maxConcurrency: pairings.length });

describe.concurrent.each(pairings)("the main job on $name", { timeout: TIMEOUT }, (pairing) => {
  let deployment, ledger, client, remote, direct;

  beforeAll(async () => {
    deployment = await deploy(pairing, { lease: 4000 });
    const server = await deployment.serve();
    ({ ledger } = deployment);
    ({ client } = server);
    [remote, direct] = await Promise.all([
      deployment.work({ through: server, args: ["--queues", "default,shared", "--queue-concurrency", "shared=3"] }),
      deployment.work({ args: ["--queues", "maths/été,shared", "--queue-concurrency", "shared=3"] }),
    ]);
  }, TIMEOUT);
  afterAll(() => deployment?.stop());

  const maths = { queue: "maths/été" };

  describe("with a server and two workers", { concurrent: false }, () => {
    test("tasks run once each, on the worker of their queue, and their results can be read", async ({ expect }) => {
      const ids = await client.addAll(range(40).map((a) => task("sum", { a, b: 4 }, a % 2 ? maths : {})));
      const workerOf = (n) => (n % 2 ? direct : remote);
      expect(await client.allFinished(ids)).toMatchObject(
        range(40).map((n) => ({ state: "SUCCEEDED", value: n + 4, attempts: 1, workerId: workerOf(n).id })),
      );
      expect(ids.map((id) => ledger.runs({ id }))).toMatchObject(range(40).map((n) => [{ pid: workerOf(n).pid }]));
    });

    test("a status tells queued from running, failed and unknown", async ({ expect }) => {
      expect(await client.status(await client.add(task("quick", 1, { queue: "unserved" })))).toMatchObject({
        state: "QUEUED",
      });
      expect(await refusal(client.status("nobody"))).toMatchObject({ code: "NOT_FOUND" });
      expect(await client.finished(await client.add(task("fail", "no luck", maths)))).toMatchObject({
        state: "FAILED",
        errors: [{ kind: "HANDLER", message: expect.stringContaining("no luck") }],
      });

      const seen = [];
      for await (const update of client.watch(await client.add(task("resumable", "watched", maths)))) {
        seen.push(readable(update.task));
        if (update.task.progress) ledger.open("watched");
      }
      expect(seen.slice(-2)).toMatchObject([
        { state: "RUNNING", progress: { fraction: 0.5, message: "run 1" } },
        { state: "SUCCEEDED", value: direct.pid },
      ]);
    });

    test("a chain fans out and in, across queues and workers", async ({ expect }) => {
      const parallel = [task("double", undefined, maths), task("increment"), task("double", 100, maths)];
      const id = await client.addChain(chain([task("sum", { a: 5, b: 4 }), parallel, task("gather")]));
      const { state, value, steps } = await client.chainFinished(id);
      expect({ state, value }).toEqual({ state: "SUCCEEDED", value: [18, 10, 200] });

      const runs = steps.map((step) => step.flatMap(({ id }) => ledger.runs({ id })));
      const pids = [[remote.pid], [direct.pid, remote.pid, direct.pid], [remote.pid]];
      expect(runs.map((step) => step.map(({ pid }) => pid))).toEqual(pids);
      const [[first], middle, [last]] = runs;
      expect(middle.filter(({ started, ended }) => started < first.ended || ended > last.started)).toEqual([]);
    });

    test("a cron schedule starts one chain for each tick", async ({ expect }) => {
      const target = chain([task("double", 21, maths), task("increment")]);
      await client.putSchedule(schedule("ticking", "* * * * * *", target, { catchUp: CatchUp.ALL }));
      await ledger.until(2, { name: "increment", payload: 42 });
      const { runs } = (await client.call("pauseSchedule", { name: "ticking" })).schedule;

      const chains = await Promise.all(runs.slice(0, 2).map(({ id }) => client.chainFinished(id)));
      expect(chains).toMatchObject(Array(2).fill({ state: "SUCCEEDED", value: 43, scheduleName: "ticking" }));
      const first = millis(runs[0].tickAt);
      for (const tickAt of [first, first + 1000]) {
        expect(ledger.runs({ tickAt })).toMatchObject([{ name: "double" }, { name: "increment" }]);
      }
    });

    test("bytes are the same at once, after a delay or a retry, from cron and along a chain", async ({ expect }) => {
      const paths = PAYLOADS.flatMap((payload, n) =>
        ["default", maths.queue].map(async (queue) => {
          const echo = (fields = {}) => task("echo", payload, { queue, ...fields });
          const ids = await client.addAll([echo(), echo(delayed(100)), echo(failingOnce(50))]);

          const name = `${queue} ${n}`;
          const newestRun = async () => (await client.call("getSchedule", { name })).schedule.runs[0]?.id;
          await client.putSchedule(schedule(name, "* * * * * *", echo()));
          await expect.poll(newestRun, { interval: 250 }).toBeDefined();
          ids.push(await newestRun());
          await client.call("deleteSchedule", { name });

          const passedOn = [task("echo", undefined, maths), task("echo")];
          const { steps, result } = await client.chainFinished(await client.addChain(chain([echo(), ...passedOn])));
          const tasks = await client.allFinished([...ids, ...steps.flat().map(({ id }) => id)]);

          const received = tasks.flatMap(({ id }) => ledger.runs({ id })).map((run) => run.payload);
          expect(received).toEqual(Array(8).fill(hex(payload)));
          const stored = [result, ...tasks.map((each) => each.result), ...tasks.slice(0, 5).map((t) => t.spec.payload)];
          expect(stored.map(hex)).toEqual(Array(13).fill(hex(payload)));
        }),
      );
      await Promise.all(paths);
    });

    test("the tasks of a killed worker resume on another, from their checkpoints", async ({ expect }) => {
      const ids = await client.addAll(
        range(6).map(() => task("resumable", "kill", { queue: "shared", maxRetries: 0 })),
      );
      for (const id of ids) await expect.poll(async () => (await client.status(id)).progress).toBeDefined();
      await direct.stop("SIGKILL");
      ledger.open("kill");

      const outcome = { state: "SUCCEEDED", value: remote.pid, attempts: 1 };
      expect(await client.allFinished(ids)).toMatchObject(Array(6).fill(outcome));
      const interrupted = ledger.runs({ queue: "shared", pid: direct.pid }).map(({ id }) => id);
      expect(interrupted).toHaveLength(3);
      expect(ids.map((id) => ledger.runs({ id }).map(({ checkpoint }) => checkpoint))).toEqual(
        ids.map((id) => (interrupted.includes(id) ? [undefined, 1] : [undefined])),
      );
      await expect.poll(() => client.counts("shared")).toMatchObject({ running: 0, succeeded: 6 });
    });
  });
});
