// The JSON form of specs and views, as named schemas. They describe, and src/json decides.
import { BACKOFF_STRATEGIES, CATCH_UPS, PRIORITIES } from "../model/spec.js";
import { CHAIN_STATES, isFinal, TASK_STATES } from "../model/state.js";
import { STATUS_BY_CODE } from "./failure.js";
import {
  bytes,
  choice,
  COUNT,
  dictionary,
  DURATION,
  type Fields,
  FLAG,
  list,
  MILLIS,
  NUMBER,
  object,
  ref,
  TEXT,
  TIME,
} from "./schema.js";

const FINAL_STATES = TASK_STATES.filter(isFinal);
const ERROR_KINDS = ["handler", "timeout", "worker_lost", "no_handler", "expired", "upstream", "cancelled"];
const ENDINGS = { onFailure: ref("TaskSpec"), retention: DURATION, failureRetention: DURATION };
const RESULT = { ...bytes("result"), resultContentType: TEXT };

const SPECS: Fields = {
  TaskSpec: object(
    { name: TEXT },
    {
      ...bytes("payload"),
      contentType: TEXT,
      queue: TEXT,
      id: TEXT,
      runAt: TIME,
      delay: DURATION,
      maxRetries: COUNT,
      backoff: object(
        {},
        {
          strategy: choice(BACKOFF_STRATEGIES),
          delay: DURATION,
          maxDelay: DURATION,
          multiplier: NUMBER,
          jitter: DURATION,
        },
      ),
      timeout: DURATION,
      tags: dictionary(TEXT),
      priority: choice(PRIORITIES),
      deadline: TIME,
      unique: { anyOf: [FLAG, object({}, { key: TEXT, window: DURATION, replace: FLAG })] },
      concurrency: object({ key: TEXT }, { limit: COUNT }),
      dependsOn: list(TEXT),
      ...ENDINGS,
    },
  ),
  StepSpec: {
    anyOf: [
      object({ tasks: list(ref("TaskSpec")) }, { continueOnFailure: FLAG }),
      list(ref("TaskSpec")),
      ref("TaskSpec"),
    ],
  },
  ChainSpec: object({ steps: list(ref("StepSpec")) }, { id: TEXT, ...ENDINGS }),
  ScheduleSpec: object(
    { cron: TEXT },
    {
      name: TEXT,
      timeZone: TEXT,
      task: ref("TaskSpec"),
      chain: ref("ChainSpec"),
      catchUp: choice(CATCH_UPS),
      skipOverlap: FLAG,
    },
  ),
  QueueSettings: object(
    {},
    {
      paused: FLAG,
      maxRunning: COUNT,
      rateLimit: object({ count: COUNT }, { period: DURATION }),
      autoPause: object({ failures: COUNT }, { rest: DURATION }),
    },
  ),
};

const VIEWS: Fields = {
  Added: object({ id: TEXT, duplicate: FLAG }),
  Task: object(
    {
      id: TEXT,
      state: choice(TASK_STATES),
      spec: ref("TaskSpec"),
      attempts: COUNT,
      errors: list(ref("TaskError")),
      createdAt: TIME,
    },
    {
      ...RESULT,
      progress: ref("Progress"),
      runAt: TIME,
      startedAt: TIME,
      finishedAt: TIME,
      workerId: TEXT,
      chainId: TEXT,
      scheduleName: TEXT,
      fallbackId: TEXT,
    },
  ),
  TaskError: object({ kind: choice(ERROR_KINDS), message: TEXT, attempt: COUNT, occurredAt: TIME }, { stack: TEXT }),
  Progress: object({ fraction: NUMBER }, { message: TEXT, ...bytes("data") }),
  Step: object({ tasks: list(object({ id: TEXT, name: TEXT, queue: TEXT, state: choice(TASK_STATES) })) }),
  Chain: object(
    { id: TEXT, state: choice(CHAIN_STATES), steps: list(ref("Step")), createdAt: TIME },
    { ...RESULT, finishedAt: TIME, scheduleName: TEXT, error: ref("TaskError"), fallbackId: TEXT },
  ),
  Schedule: object(
    { spec: ref("ScheduleSpec"), description: TEXT, paused: FLAG, runs: list(object({ tickAt: TIME }, { id: TEXT })) },
    { nextRunAt: TIME },
  ),
  Queue: object(
    {
      name: TEXT,
      settings: ref("QueueSettings"),
      counts: object(Object.fromEntries(TASK_STATES.map((state) => [state, COUNT]))),
      latency: MILLIS,
    },
    { restingUntil: TIME },
  ),
  QueueEvent: object({
    taskId: TEXT,
    name: TEXT,
    queue: TEXT,
    state: choice([...FINAL_STATES, "retrying"]),
    occurredAt: TIME,
  }),
  Worker: object({ id: TEXT, queues: list(TEXT), names: list(TEXT), running: COUNT, seenAt: TIME }),
  Error: object({ error: object({ code: choice(Object.keys(STATUS_BY_CODE)), message: TEXT }, { field: TEXT }) }),
};

const LEASES: Fields = {
  Attempt: object(
    {
      lease: TEXT,
      taskId: TEXT,
      name: TEXT,
      queue: TEXT,
      contentType: TEXT,
      number: COUNT,
      maxRetries: COUNT,
      timeout: MILLIS,
      tags: dictionary(TEXT),
      runAlone: FLAG,
    },
    {
      ...bytes("payload"),
      ...bytes("checkpoint"),
      inputs: list(ref("Input")),
      inputsPageToken: TEXT,
      traceContext: dictionary(TEXT),
      chainId: TEXT,
      tickAt: TIME,
    },
  ),
  Input: object(
    { taskId: TEXT, state: choice(FINAL_STATES), contentType: TEXT },
    { ...bytes("result"), error: ref("TaskError") },
  ),
  Renewal: object({ lease: TEXT }, { progress: ref("Progress"), ...bytes("checkpoint") }),
  Outcome: {
    oneOf: [
      object({ kind: choice(["success"]), lease: TEXT }, { ...bytes("result"), contentType: TEXT }),
      object(
        { kind: choice(["failure"]), lease: TEXT, message: TEXT },
        { stack: TEXT, permanent: FLAG, retryAfter: DURATION, timedOut: FLAG },
      ),
      object({ kind: choice(["release"]), lease: TEXT }, { delay: DURATION, ...bytes("checkpoint") }),
    ],
  },
  Revoked: object({ revoked: list(object({ lease: TEXT, reason: choice(["cancelled", "timeout", "lease_lost"]) })) }),
};

export const SHAPES: Fields = { ...SPECS, ...VIEWS, ...LEASES };
