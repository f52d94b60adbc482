import type { Attempt, ClaimRequest, Outcome, Renewal, Revocation } from "../../api/workers.js";
import type * as wire from "../../gen/baton/v1/worker_service.js";
import { invalid, quote } from "../../model/errors.js";
import type { Input } from "../../model/state.js";
import { finalStates, revocationReasons } from "./enums.js";
import {
  decodeDuration,
  decodeTags,
  decodeTime,
  encodeCount,
  encodeDuration,
  encodeOptionalCount,
  encodeTags,
  encodeText,
  encodeTexts,
  encodeTime,
  required,
} from "./scalars.js";
import { decodeProgress, decodeTaskError, encodeProgress, encodeTaskError } from "./tasks.js";

export function encodeClaimRequest(request: ClaimRequest, claimId: string): wire.ClaimTasksRequest {
  const limits = [...(request.queueLimits ?? [])].map(([queue, limit]): [string, number] => [
    queue,
    encodeCount(limit, `queueLimits[${quote(queue)}]`) ?? 0,
  ]);
  return {
    workerId: encodeText(request.workerId, "workerId"),
    queues: encodeTexts(request.queues, "queues"),
    names: encodeTexts(request.names, "names"),
    maxTasks: encodeOptionalCount(request.maxTasks, "maxTasks"),
    wait: encodeDuration(request.wait, "wait"),
    queueLimits: new Map(limits),
    maxBytes: encodeOptionalCount(request.maxBytes, "maxBytes"),
    claimId,
  };
}

export function decodeClaimRequest(request: wire.ClaimTasksRequest): ClaimRequest {
  return {
    workerId: request.workerId,
    queues: request.queues.length === 0 ? undefined : request.queues,
    names: request.names.length === 0 ? undefined : request.names,
    maxTasks: request.maxTasks || undefined,
    wait: decodeDuration(request.wait, "wait"),
    queueLimits: request.queueLimits.size === 0 ? undefined : request.queueLimits,
    maxBytes: request.maxBytes || undefined,
  };
}

export function encodeAttempt(attempt: Attempt): wire.Attempt {
  return {
    ...attempt,
    timeout: encodeDuration(attempt.timeout, "timeout"),
    inputs: attempt.inputs?.map(encodeInput) ?? [],
    hasInputs: attempt.inputs !== undefined,
    inputsPageToken: attempt.inputsPageToken ?? "",
    tags: encodeTags(attempt.tags, "tags"),
    traceContext: encodeTags(attempt.traceContext, "traceContext"),
    chainId: attempt.chainId ?? "",
    tickAt: encodeTime(attempt.tickAt, "tickAt"),
  };
}

export function decodeAttempt(attempt: wire.Attempt): Attempt {
  return {
    lease: attempt.lease,
    taskId: attempt.taskId,
    name: attempt.name,
    queue: attempt.queue,
    payload: attempt.payload,
    contentType: attempt.contentType,
    number: attempt.number,
    maxRetries: attempt.maxRetries,
    timeout: required(decodeDuration(attempt.timeout, "timeout"), "timeout"),
    inputs: attempt.hasInputs ? attempt.inputs.map(decodeInput) : undefined,
    inputsPageToken: attempt.inputsPageToken || undefined,
    checkpoint: attempt.checkpoint,
    tags: decodeTags(attempt.tags) ?? {},
    traceContext: decodeTags(attempt.traceContext),
    chainId: attempt.chainId || undefined,
    tickAt: decodeTime(attempt.tickAt, "tickAt"),
    runAlone: attempt.runAlone,
  };
}

export function encodeInput(input: Input): wire.Input {
  return {
    ...input,
    state: finalStates.encode(input.state, "state"),
    error: input.error && encodeTaskError(input.error),
  };
}

export function decodeInput(input: wire.Input): Input {
  return {
    ...input,
    state: finalStates.decodeRequired(input.state, "state"),
    error: input.error && decodeTaskError(input.error),
  };
}

export function encodeRenewal({ lease, progress, checkpoint }: Renewal): wire.Renewal {
  return { lease, progress: progress && encodeProgress(progress), checkpoint };
}

export function decodeRenewal({ lease, progress, checkpoint }: wire.Renewal): Renewal {
  return { lease, progress: progress && decodeProgress(progress), checkpoint };
}

export function encodeRevocation({ lease, reason }: Revocation): wire.Revocation {
  return { lease, reason: revocationReasons.encode(reason, "reason") };
}

export function decodeRevocation({ lease, reason }: wire.Revocation): Revocation {
  return { lease, reason: revocationReasons.decodeRequired(reason, "reason") };
}

export function encodeOutcome(outcome: Outcome, index: number): wire.Outcome {
  const { lease } = outcome;
  switch (outcome.kind) {
    case "success": {
      const value = { result: outcome.result, contentType: outcome.contentType ?? "" };
      return { lease, kind: { $case: "success", value } };
    }
    case "failure": {
      const { message, stack = "", permanent = false, timedOut = false } = outcome;
      const retryAfter = encodeDuration(outcome.retryAfter, `outcomes[${index}].retryAfter`);
      return { lease, kind: { $case: "failure", value: { message, stack, permanent, retryAfter, timedOut } } };
    }
    case "release": {
      const delay = encodeDuration(outcome.delay, `outcomes[${index}].delay`);
      return { lease, kind: { $case: "release", value: { delay, checkpoint: outcome.checkpoint } } };
    }
  }
}

export function decodeOutcome({ lease, kind }: wire.Outcome, index: number): Outcome {
  switch (kind?.$case) {
    case "success":
      return { kind: "success", lease, result: kind.value.result, contentType: kind.value.contentType || undefined };
    case "failure": {
      const retryAfter = decodeDuration(kind.value.retryAfter, `outcomes[${index}].retryAfter`);
      return { ...kind.value, kind: "failure", lease, stack: kind.value.stack || undefined, retryAfter };
    }
    case "release": {
      const delay = decodeDuration(kind.value.delay, `outcomes[${index}].delay`);
      return { kind: "release", lease, delay, checkpoint: kind.value.checkpoint };
    }
    case undefined:
      throw invalid(`outcomes[${index}].kind`, "is missing: set success, failure or release");
  }
}
