import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { openBackends } from "../../src/backends/open.js";
import { Engine } from "../../src/engine/engine.js";
import { backends, freshNamespace } from "../support/backends.js";

export const json = (value) => Buffer.from(JSON.stringify(value));
export const parse = (bytes) => (bytes === undefined ? undefined : JSON.parse(Buffer.from(bytes).toString()));

/** Two engines on one deployment, as a producer's and a worker's process would have, and a worker driven by hand. */
export async function openRig(target, options = {}) {
  const namespace = freshNamespace();
  const faults = [];
  const opened = [];
  const ports = () => openBackends({ broker: target, store: target, namespace });
  const open = async (more = {}) => {
    const listeners = [{ fault: (duty, error) => faults.push({ duty, error }) }];
    const engine = await Engine.open({ ...(await ports()), pollInterval: 250, listeners, ...options, ...more });
    opened.push(engine);
    return engine;
  };
  const api = await open();
  const other = await open();
  const raw = await ports();
  opened.push(raw.store, raw.broker);

  const claim = async (request = {}) =>
    (await other.claimTasks({ workerId: "w", maxTasks: 1000, ...request })).attempts;
  /** Waits for exactly `count` attempts. */
  const take = async (count = 1, request = {}) => {
    const attempts = [];
    while (attempts.length < count) {
      const more = await claim({ wait: 30_000, maxTasks: count - attempts.length, ...request });
      if (more.length === 0) throw new Error(`only ${attempts.length} of ${count} attempts came`);
      attempts.push(...more);
    }
    return attempts;
  };
  const finish = (attempts, outcome) =>
    other.finishTasks([attempts].flat().map((attempt) => ({ lease: attempt.lease, ...outcome(attempt) })));

  return {
    api,
    other,
    open,
    raw,
    claim,
    take,
    takeOne: async (request = {}) => (await take(1, request))[0],
    succeed: (attempts, result = undefined) =>
      finish(attempts, () => ({ kind: "success", result: result === undefined ? undefined : json(result) })),
    fail: (attempts, more = {}) => finish(attempts, () => ({ kind: "failure", message: "boom", ...more })),
    /** Runs `count` attempts through `handle`, whose answer is the result. */
    async run(count, handle = () => null, request = {}) {
      for (let left = count; left > 0;) {
        const attempts = await claim({ wait: 30_000, maxTasks: left, ...request });
        if (attempts.length === 0) throw new Error(`${left} attempts never came`);
        await finish(attempts, (attempt) => ({ kind: "success", result: json(handle(attempt)) }));
        left -= attempts.length;
      }
    },
    state: async (id) => (await api.getTask(id)).state,
    ended: (id) => api.getTask(id, { wait: 30_000 }),
    chainEnded: (id) => api.getChain(id, { wait: 30_000 }),
    /** Every record but a queue's has a due time or is a task or chain in a list. */
    async leftovers() {
      const due = await raw.store.due({ until: 2 ** 47, limit: 1000 });
      const lists = [...(await raw.store.count("")).keys()].filter((list) => !["queues", "workers"].includes(list));
      return [...due.map(({ key }) => key).filter((key) => !key.startsWith("w")), ...lists];
    },
    async close() {
      await Promise.all(opened.map((each) => each.close()));
      expect(faults).toEqual([]);
    },
  };
}

/** Runs the same tests on every backend. Each test gets a rig in a namespace of its own. */
export function onEachBackend(title, define) {
  describe.each(backends)(`${title} on $name`, (backend) => {
    let running;
    beforeAll(async () => void (running = await backend.start()));
    afterAll(() => running.stop());
    define((name, body, options = {}) =>
      test.concurrent(name, async (context) => {
        const rig = await openRig(backend.name === "memory" ? memoryBackend() : running.url, options);
        try {
          await body({ ...rig, expect: context.expect });
        } finally {
          await rig.close();
        }
      }));
  });
}
