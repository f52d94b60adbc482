import { onTestFinished } from "vitest";
import { openBackends } from "../../src/backends/open.js";
import { Engine } from "../../src/engine/engine.js";
import { Worker } from "../../src/worker/worker.js";
import { defaultBackend } from "../support/default-backend.js";

export const json = {
  contentType: "application/json",
  encode: (value) => Buffer.from(JSON.stringify(value)),
  decode: (bytes) => JSON.parse(Buffer.from(bytes).toString()),
};

export const conversion = {
  decodePayload: ({ payload }) => (payload?.length ? json.decode(payload) : undefined),
  decodeInput: ({ result }) => json.decode(result),
  encodeResult: (value) => ({ result: value === undefined ? undefined : json.encode(value), contentType: undefined }),
  checkpoints: json,
};

export function handler(name, run, rest = {}) {
  return { kind: "single", name, queue: undefined, conversion, run, ...rest };
}

const module = new URL("fixtures/in-thread.ts", import.meta.url);

export function threaded(name, entry = {}, rest = {}) {
  return handler(name, undefined, { kind: "thread", entry: { module, ...entry }, ...rest });
}

export const thrower = (value) => () => {
  throw value;
};

/** A promise that the test resolves. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

export function never() {
  return new Promise(() => undefined);
}

/** Resolves with the code of the signal's reason. */
export function aborted(signal) {
  if (signal.aborted) return Promise.resolve(signal.reason.code);
  return new Promise((resolve) => signal.addEventListener("abort", () => resolve(signal.reason.code)));
}

export function recordingLogger() {
  const lines = [];
  const at = (level) => (fields, message) => void lines.push({ level, message, ...fields });
  return { lines, debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** The engine's worker calls, some of which go through `detours` first. */
export function detoured(engine, detours) {
  const calls = ["claimTasks", "heartbeat", "listInputs", "finishTasks", "retireWorker"];
  return Object.fromEntries(calls.map((call) => [call, detours[call] ?? engine[call].bind(engine)]));
}

/** An engine, on the default backend unless one is given. It and its workers are closed when the test ends. */
export async function openRig(options = {}) {
  const usual = defaultBackend();
  const { broker = usual.backend, store = broker, namespace = usual.namespace, lease } = options;
  const engine = await Engine.open({ ...(await openBackends({ broker, store, namespace })), lease });
  const workers = [];
  onTestFinished(async () => {
    await Promise.all(workers.map((worker) => worker.close({ grace: 0 })));
    await engine.close();
  });
  const specOf = (name, payload, spec) => ({
    name,
    ...(payload !== undefined && { payload: json.encode(payload) }),
    ...spec,
  });
  const finished = async (id) => {
    const task = await engine.getTask(id, { wait: 45_000 });
    return { ...task, value: task.result && json.decode(task.result) };
  };
  const add = async (name, payload, spec) => (await engine.addTask(specOf(name, payload, spec))).id;
  return {
    engine,
    namespace,
    add,
    finished,
    run: async (name, payload, spec) => finished(await add(name, payload, spec)),
    /** The payloads count from 0. */
    async addMany(name, count, spec) {
      const added = await engine.addTasks(Array.from({ length: count }, (_, index) => specOf(name, index, spec)));
      return added.map(({ id }) => id);
    },
    allFinished: (ids) => Promise.all(ids.map(finished)),
    stateOf: async (id) => (await engine.getTask(id)).state,
    work(handlers, { api = engine, clock, ...options } = {}) {
      const worker = new Worker(api, handlers, options, clock);
      workers.push(worker);
      return worker;
    },
  };
}
