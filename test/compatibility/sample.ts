// What the fixtures hold. It is made on a clock that stands still and with seeded chance, so every store gets the same.
import { createHash } from "node:crypto";
import { BatonError } from "../../src/model/errors.js";
import { LIMITS } from "../../src/model/limits.js";
import { DAY, HOUR, MINUTE } from "../../src/model/time.js";
import { Chance } from "../simulation/world/chance.js";
import { openEngineAt } from "../support/engine-at.js";

export const MADE_AT = Date.UTC(2024, 0, 15, 12);
/** Enough to fill a page of a key's line. */
export const LINE_LENGTH = 70;

const noise = (length: number) => createHash("shake256", { outputLength: length }).update("baton").digest();
export const BODIES = {
  inline: Buffer.from('{"id":9007199254740993}'),
  attached: noise(300),
  compressed: Buffer.from("all work and no play ".repeat(1000)),
};

const KEPT = { retention: LIMITS.duration, failureRetention: LIMITS.duration };
const task = (id: string, more = {}) => ({ id, name: "job", ...KEPT, ...more });
const step = (...tasks) => ({ tasks });
const FALLBACK = { name: "apologise", payload: BODIES.attached, ...KEPT };
const FAILURE = { kind: "failure", message: "boom", stack: "Error: boom\n    at job" };
const PERMANENT = { ...FAILURE, permanent: true };
const SUCCESS = { kind: "success", result: BODIES.inline };

/** The only tasks that are started are those on this queue, one at a time. */
const STAGE = { queue: "stage" };

async function start(api) {
  await api.idle();
  const { attempts } = await api.claimTasks({ workerId: "worker-1", queues: [STAGE.queue], wait: 30_000 });
  await api.idle();
  return attempts[0].lease;
}

async function finish(api, outcome) {
  await api.finishTasks([{ lease: await start(api), ...outcome }]);
  await api.idle();
}

async function addFinished(api) {
  for (const [name, body] of Object.entries(BODIES)) {
    await api.addTask(task(`succeeded/${name}`, { ...STAGE, payload: body }));
    await finish(api, { kind: "success", result: body, contentType: "application/octet-stream" });
  }
  await api.addTask({ id: "short-lived", name: "job", ...STAGE });
  await finish(api, SUCCESS);
  await api.addTask(task("failed", { ...STAGE, onFailure: FALLBACK }));
  await finish(api, PERMANENT);
  await api.addTask(task("cancelled", { delay: HOUR }));
  await api.cancelTask("cancelled");
}

async function addUnfinished(api) {
  for (const [name, payload] of Object.entries(BODIES)) await api.addTask(task(`queued/${name}`, { payload }));
  await api.addTask({ id: "plain", name: "job" });
  await api.addTask(
    task("tâche 🚚", {
      queue: "rapports/été",
      priority: "critical",
      contentType: "text/plain",
      tags: { tenant: "acme" },
      maxRetries: 7,
      timeout: MINUTE,
      backoff: { strategy: "linear", delay: 1500, maxDelay: HOUR, jitter: 10 },
    }),
    { traceContext: { traceparent: `00-${"a".repeat(32)}-${"b".repeat(16)}-01` }, watch: true },
  );
  await api.addTask(task("scheduled", { delay: HOUR, priority: "bulk" }));
  await api.addTask(task("overdue", { queue: "unattended", deadline: MADE_AT + DAY, onFailure: FALLBACK }));
  await api.addTask(task("retrying", STAGE));
  await finish(api, { ...FAILURE, retryAfter: HOUR });

  await api.addTask(task("resumable", STAGE));
  const progress = { fraction: 0.5, message: "half way" };
  await api.heartbeat([{ lease: await start(api), progress, checkpoint: BODIES.attached }]);
  await api.addTask(task("replaced", { ...STAGE, unique: { key: "report" } }));
  await start(api);
  await api.addTask(task("successor", { ...STAGE, unique: { key: "report", replace: true } }));
  await api.addTask(task("once", { payload: BODIES.inline, unique: { window: LIMITS.duration } }));
  await api.addTask(task("dependant", { dependsOn: ["succeeded/attached", "scheduled"] }));
  const inLine = (_, place) => ({ id: `line/${place}`, name: "job", concurrency: { key: "tenant" } });
  const line = Array.from({ length: LINE_LENGTH }, inLine);
  // Only places that are stored already move to a page.
  await api.addTasks(line.slice(0, -1));
  await api.addTasks(line.slice(-1));
}

async function addChains(api) {
  const chain = (id, steps, more = {}) => api.addChain({ id, steps, ...KEPT, ...more });
  await chain("succeeded", [step(task("succeeded/0", STAGE))]);
  await finish(api, { kind: "success", result: BODIES.compressed });
  await chain("failed", [step(task("failed/0", STAGE)), step(task("failed/1"))], { onFailure: FALLBACK });
  await finish(api, PERMANENT);
  await chain("running", [step(task("running/a", STAGE), task("running/b")), step(task("running/merge"))]);
  await finish(api, { kind: "success", result: BODIES.attached });
  await chain("interrupted", [step(task("interrupted/0", STAGE)), step(task("interrupted/1"))]);
}

async function addSettings(api) {
  const report = { name: "report", payload: BODIES.attached };
  await api.putSchedule({ name: "yearly", cron: "0 3 1 6 *", timeZone: "Europe/Berlin", target: { task: report } });
  await api.triggerSchedule("yearly", "triggered");
  const target = { chain: { steps: [step({ name: "export" }), step({ name: "send" })] } };
  await api.putSchedule({ name: "paused", cron: "@every 90s", catchUp: "all", skipOverlap: true, target });
  await api.pauseSchedule("paused");
  await api.updateQueue("unattended", { paused: true });
  await api.updateQueue(STAGE.queue, {
    maxRunning: 5,
    rateLimit: { count: 100, period: MINUTE },
    autoPause: { failures: 10, rest: MINUTE },
  });
}

/** Ends as if its process had died, just after storing an outcome that its chain has not heard of. */
export async function storeSample(url: string): Promise<void> {
  let commitsLeft = Infinity;
  const around = (store) => ({
    commit: (writes) => (commitsLeft-- > 0 ? store.commit(writes) : Promise.reject(new BatonError("internal", "died"))),
  });
  // Polling would make writes at moments that differ from run to run.
  const api = await openEngineAt({ url, now: () => MADE_AT, random: new Chance(1), pollInterval: DAY, around });
  try {
    for (const add of [addSettings, addFinished, addUnfinished, addChains]) await add(api);
    const lease = await start(api);
    commitsLeft = 1;
    await api.finishTasks([{ lease, ...SUCCESS }]);
  } finally {
    await api.close();
  }
}
