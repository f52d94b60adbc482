// What a worker sends and receives, in its JSON form.
import type { Attempt, Claim, ClaimRequest, Outcome, Renewal } from "../api/workers.js";
import type { Input, Progress } from "../model/state.js";
import { bodyField, readBody } from "./body.js";
import { readDuration, readTexts } from "./read.js";
import type { JsonValue } from "./value.js";
import { errorJson, timeJson } from "./write.js";

export function readClaimRequest(value: JsonValue): ClaimRequest {
  const claim = value.fields(["workerId", "queues", "names", "maxTasks", "queueLimits", "maxBytes", "wait"]);
  const limits = claim.queueLimits?.entries();
  return {
    workerId: claim.workerId?.string() ?? value.missing("workerId"),
    queues: claim.queues && readTexts(claim.queues),
    names: claim.names && readTexts(claim.names),
    maxTasks: claim.maxTasks?.number(),
    queueLimits: limits && new Map([...limits].map(([queue, limit]) => [queue, limit.number()])),
    maxBytes: claim.maxBytes?.number(),
    wait: claim.wait && readDuration(claim.wait),
  };
}

export function readRenewal(value: JsonValue): Renewal {
  const { lease, progress } = value.fields(["lease", "progress", "checkpoint", "checkpointBase64"]);
  return {
    lease: lease?.string() ?? value.missing("lease"),
    progress: progress && readProgress(progress),
    checkpoint: readBody(value, "checkpoint"),
  };
}

export function readOutcome(value: JsonValue): Outcome {
  const given = value.entries();
  const kind = given.get("kind")?.oneOf(["success", "failure", "release"]) ?? value.missing("kind");
  const lease = given.get("lease")?.string() ?? value.missing("lease");
  switch (kind) {
    case "success": {
      const success = value.fields(["kind", "lease", "result", "resultBase64", "contentType"]);
      const contentType = success.contentType?.string() ?? (success.resultBase64 && "application/octet-stream");
      return { kind, lease, result: readBody(value, "result"), contentType };
    }
    case "failure": {
      const failure = value.fields(["kind", "lease", "message", "stack", "permanent", "retryAfter", "timedOut"]);
      return {
        kind,
        lease,
        message: failure.message?.string() ?? value.missing("message"),
        stack: failure.stack?.string(),
        permanent: failure.permanent?.boolean(),
        retryAfter: failure.retryAfter && readDuration(failure.retryAfter),
        timedOut: failure.timedOut?.boolean(),
      };
    }
    case "release": {
      const { delay } = value.fields(["kind", "lease", "delay", "checkpoint", "checkpointBase64"]);
      return { kind, lease, delay: delay && readDuration(delay), checkpoint: readBody(value, "checkpoint") };
    }
  }
}

export function claimJson(claim: Claim): object {
  return { ...claim, attempts: claim.attempts.map(attemptJson) };
}

export function inputJson({ result, ...input }: Input): object {
  return { ...input, ...bodyField("result", result, input.contentType), error: input.error && errorJson(input.error) };
}

function attemptJson({ payload, checkpoint, ...attempt }: Attempt): object {
  return {
    ...attempt,
    ...bodyField("payload", payload, attempt.contentType),
    ...bodyField("checkpoint", checkpoint),
    inputs: attempt.inputs?.map(inputJson),
    tickAt: timeJson(attempt.tickAt),
  };
}

function readProgress(value: JsonValue): Progress {
  const { fraction, message } = value.fields(["fraction", "message", "data", "dataBase64"]);
  return {
    fraction: fraction?.number() ?? value.missing("fraction"),
    message: message?.string(),
    data: readBody(value, "data"),
  };
}
