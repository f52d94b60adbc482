// Gathers what an attempt carries before it starts, so that a failed read never costs a task its lease.
import type { Attempt } from "../../api/workers.js";
import type { Page } from "../../api/calls.js";
import { bytesOf, isUnread, sizeOf } from "../../model/body.js";
import { KIB } from "../../model/limits.js";
import { DEFAULTS } from "../../model/options.js";
import { JSON_CONTENT_TYPE } from "../../model/spec.js";
import type { Input } from "../../model/state.js";
import { isSuspect } from "../../model/task/attempts.js";
import { NONE, timeoutOf, type RunningTask, type Task } from "../../model/task/task.js";
import type { Core } from "../core.js";
import { hasInputs, loadInputs, measureInputs, missingInput, type InputPage } from "./inputs.js";
import { formatLease } from "./lease-token.js";
import type { Offer } from "./offers.js";

export interface Parcel {
  readonly offer: Offer;
  /** With its payload and checkpoint. `undefined` if it has gone. */
  readonly task: Task | undefined;
  readonly inputs?: Page<Input>;
  /** Why it can never run. */
  readonly defect?: string;
}

/** The parcels of as many offers, from the first, as fit in `maxBytes`, and at least one. */
export function packParcels(core: Core, offers: readonly Offer[], maxBytes: number): Parcel[] | Promise<Parcel[]> {
  const fitting = offers.slice(
    0,
    countFitting(
      offers.map(({ stored }) => weigh(stored.value)),
      maxBytes,
    ),
  );
  const needsReading = ({ stored: { value } }: Offer): boolean =>
    isUnread(value.payload) || isUnread(value.checkpoint) || hasInputs(value);
  if (fitting.some(needsReading)) return readParcels(core, fitting, maxBytes);
  return fitting.map((offer) => ({ offer, task: offer.stored.value }));
}

export function toAttempt({ task: whole, inputs }: Parcel, task: RunningTask): Attempt {
  const { options, ties, run } = task;
  const inherited = inheritsPayload(task) ? inputs?.items[0] : undefined;
  return {
    lease: formatLease(task.id, run.secret),
    taskId: task.id,
    name: task.name,
    queue: task.queue,
    payload: inherited ? inherited.result : copy(whole?.payload, task.payload),
    contentType: inherited?.contentType ?? options.contentType ?? JSON_CONTENT_TYPE,
    number: task.attempts,
    maxRetries: options.maxRetries ?? DEFAULTS.maxRetries,
    timeout: Math.max(1, Math.min(timeoutOf(task), (options.deadline ?? Infinity) - run.startedAt)),
    inputs: inputs?.items ?? ties.inputs,
    inputsPageToken: inputs?.nextPageToken,
    checkpoint: copy(whole?.checkpoint, task.checkpoint),
    tags: options.tags ? { ...options.tags } : NONE,
    traceContext: ties.traceContext,
    chainId: ties.member?.chainId,
    tickAt: ties.tickAt,
    runAlone: isSuspect(task),
  };
}

async function readParcels(core: Core, offers: readonly Offer[], maxBytes: number): Promise<Parcel[]> {
  const measured = await Promise.all(
    offers.map(async (offer) => {
      const task = offer.stored.value;
      return { offer, page: hasInputs(task) ? await measureInputs(core, task) : undefined };
    }),
  );
  const weights = measured.map(({ offer, page }) => weigh(offer.stored.value, page));
  return Promise.all(
    measured.slice(0, countFitting(weights, maxBytes)).map(async ({ offer, page }) => {
      const header = offer.stored.value;
      const [task, inputs] = await Promise.all([
        core.tasks.withBodies(header, ["payload", "checkpoint"]),
        page && loadInputs(core, page),
      ]);
      return { offer, task, inputs, defect: page && missingInput(header, page) };
    }),
  );
}

function inheritsPayload(task: Task): boolean {
  return task.payload === undefined && task.ties.member?.after?.length === 1;
}

/** A small body is part of the record that will be written again, so a handler must not get hold of it. */
function copy(body: Task["payload"], inRecord: Task["payload"]): Uint8Array | undefined {
  const bytes = bytesOf(body);
  return bytes && !isUnread(inRecord) ? Buffer.from(bytes) : bytes;
}

function weigh(task: Task, page?: InputPage): number {
  const names = 3 * (2 * task.id.length + task.name.length + task.queue.length) + 400;
  const extras = task.options === NONE && task.ties === NONE ? 0 : weighExtras(task);
  const inputs = (page?.bytes ?? 0) * (inheritsPayload(task) ? 2 : 1);
  return names + extras + inputs + sizeOf(task.payload) + sizeOf(task.checkpoint);
}

function weighExtras({ options, ties }: Task): number {
  const text = Buffer.byteLength(JSON.stringify([options.tags, ties.traceContext, ties.member?.chainId]));
  return text + (ties.inputs?.length ?? 0) * 7 * KIB;
}

function countFitting(weights: readonly number[], maxBytes: number): number {
  let bytes = 0;
  const over = weights.findIndex((weight) => (bytes += weight) > maxBytes);
  return over < 0 ? weights.length : Math.max(1, over);
}
