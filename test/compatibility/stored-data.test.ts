import { readdirSync, readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { openBackends } from "../../src/backends/open.js";
import { FORMAT } from "../../src/engine/storage/kind.js";
import { TASK_STATES } from "../../src/model/state.js";
import { openApi } from "../../src/client/open.js";
import { recordingLogger } from "../support/batons.js";
import { openEngineAt } from "../support/engine-at.js";
import { fromLines } from "./dumps/dump.js";
import { readBack } from "./read-back.js";
import { BODIES, LINE_LENGTH, MADE_AT } from "./sample.js";
import { fixtureUrl, stores } from "./stores.js";

const FIXTURES = new URL("fixtures/", import.meta.url);
const formats = readdirSync(FIXTURES);
const read = (format, file) => readFileSync(new URL(`${format}/${file}`, FIXTURES), "utf8");
const viewsOf = (format) => fromLines(read(format, "views.jsonl"));

test("the format that this release writes has fixtures, with tasks in every state", () => {
  const tasks = viewsOf(`format-${FORMAT}`).filter(([label]) => label.startsWith("task "));
  expect(new Set(tasks.map(([, { state }]) => state))).toEqual(new Set(TASK_STATES));
});

/** Succeeds at every attempt, and keeps them in order, until no task is unfinished. */
async function workUntilDone(api) {
  const queues = (await api.listQueues()).map(({ name }) => name);
  const isDone = async () =>
    (await api.listQueues()).every(({ counts: { succeeded, failed, cancelled, ...unfinished } }) =>
      Object.values(unfinished).every((count) => count === 0),
    );
  // Until a fallback or a missed tick has started, no count shows that it is owed.
  const hasLaunched = async () =>
    (await api.getTask("overdue")).fallbackId && (await api.getSchedule("yearly")).runs.length > 1;
  const seen = [];
  for (;;) {
    const { attempts } = await api.claimTasks({ workerId: "worker-2", queues, maxTasks: 100, wait: 200 });
    seen.push(...attempts);
    await api.finishTasks(attempts.map(({ lease }) => ({ kind: "success", lease })));
    if (attempts.length === 0 && (await hasLaunched()) && (await isDone())) return seen;
  }
}

describe.each(formats.flatMap((format) => stores.map((store) => ({ ...store, format }))))(
  "data stored in $format on $name",
  ({ name, format, start, dumper }) => {
    let server;
    let url;
    beforeAll(async () => {
      server = await start();
      url = fixtureUrl(server.url);
      await dumper.restore(server.url, read(format, `${name}.${dumper.extension}`));
    });
    afterAll(() => server.stop());

    test("has every kind of record, and a message for each queued task", async () => {
      const { store, broker } = await openBackends({ broker: url, store: url });
      onTestFinished(() => Promise.all([store.close(), broker.close()]));
      const due = await store.due({ until: 2 ** 47, limit: 1000 });
      expect(new Set(due.map(({ key }) => key[0]))).toEqual(new Set("tcswlpu"));

      const queued = viewsOf(format).flatMap(([, view]) => (view.state === "queued" ? view : []));
      const queues = [...new Set(queued.map(({ spec }) => spec.queue))].map((queue) => ({ name: queue, max: 1000 }));
      const deliveries = await broker.receive({ queues, max: 1000, wait: 10_000 });
      await broker.release(deliveries);
      const messages = queued.map(({ id }) => `${MADE_AT.toString(36)} ${id}`);
      expect(deliveries.map(({ body }) => body).sort()).toEqual(messages.sort());
    });

    test("reads back as it did when it was stored", async () => {
      const api = await openEngineAt({ url, now: () => MADE_AT });
      onTestFinished(() => api.close());
      // A later release may show more of a record, but nothing else.
      expect(await readBack(api)).toMatchObject(viewsOf(format));
    });

    test("runs to its end years later, by the store's own clock", async () => {
      const logger = recordingLogger();
      const api = await openApi({ backend: url, logger });
      onTestFinished(() => api.close());
      const again = { name: "job", payload: BODIES.inline, unique: {} };
      expect(await api.addTask(again)).toEqual({ id: "once", duplicate: true });
      await api.addTask({ id: `line/${LINE_LENGTH}`, name: "job", concurrency: { key: "tenant" } });
      await api.retryChain("failed");

      const attempts = await workUntilDone(api);
      const ran = attempts.map(({ taskId }) => taskId);
      const attemptOf = (id) => attempts[ran.indexOf(id)];
      const bytes = (body) => body && Buffer.from(body);
      expect(ran).toHaveLength(new Set(ran).size);
      expect(ran).toEqual(expect.arrayContaining(["plain", "tâche 🚚", "retrying", "successor", "once", "triggered"]));
      expect(ran.filter((id) => id.startsWith("line/"))).toEqual(
        Array.from({ length: LINE_LENGTH + 1 }, (_, place) => `line/${place}`),
      );
      for (const [kind, body] of Object.entries(BODIES)) {
        expect(bytes(attemptOf(`queued/${kind}`).payload)).toEqual(body);
        expect(bytes((await api.getTask(`succeeded/${kind}`)).result)).toEqual(body);
      }
      for (const id of ["dependant", "running/merge"]) {
        expect(attemptOf(id).inputs.map(({ result }) => bytes(result))).toEqual([BODIES.attached, undefined]);
      }
      expect(bytes(attemptOf("resumable").checkpoint)).toEqual(BODIES.attached);
      expect(bytes(attemptOf("interrupted/1").payload)).toEqual(BODIES.inline);
      expect(attemptOf("tâche 🚚").traceContext).toHaveProperty("traceparent");

      const fallbacks = attempts.filter((attempt) => attempt.name === "apologise");
      expect(fallbacks.map(({ payload }) => bytes(payload))).toEqual(Array(3).fill(BODIES.attached));
      expect(await api.getTask("overdue")).toMatchObject({ state: "failed", errors: [{ kind: "expired" }] });
      for (const id of ["running", "interrupted", "failed"]) {
        expect(await api.getChain(id, { wait: 30_000 })).toMatchObject({ state: "succeeded" });
      }
      const [, missed] = (await api.getSchedule("yearly")).runs;
      expect(bytes(attemptOf(missed.id).payload)).toEqual(BODIES.attached);
      expect((await api.getSchedule("paused")).runs).toEqual([]);
      await expect.poll(() => api.getTask("short-lived").catch(({ code }) => code)).toBe("not_found");
      expect((await api.listWorkers()).map(({ id }) => id)).toEqual(["worker-2"]);
      expect(logger.lines.filter(({ level }) => level === "error")).toEqual([]);
    });
  },
);
