// Tasks are most of what is stored, so their header is a row of values with no names.
import type { Body } from "../../model/body.js";
import type { TaskOptions } from "../../model/options.js";
import { pack } from "../../model/packing.js";
import { DEFAULT_QUEUE } from "../../model/spec.js";
import { TASK_STATES, type TaskState } from "../../model/state.js";
import { dueAt, isSpent, NONE, priorityOf } from "../../model/task/task.js";
import type { Gate, History, RevocationReason, Status, Task, Ties } from "../../model/task/task.js";
import type { Instant, Millis } from "../../model/time.js";
import type { Lane, Message } from "../../ports/broker.js";
import { SLOTS } from "../../ports/store.js";
import { FORMAT, openHeader, type Kind } from "./kind.js";

type Nil = null | undefined;

/** Times count from `createdAt`, which keeps them short. */
type Row = readonly [
  format: number,
  origin: string,
  name: string,
  queue: string | Nil,
  createdAt: Instant,
  state: number,
  since: Millis,
  detail: Gate | Millis | Nil,
  attempts: number,
  run: readonly [secret: string, workerId: string, startedAt: Millis, revoked: RevocationReason | Nil] | Nil,
  options: TaskOptions | Nil,
  history: History | Nil,
  ties: Ties | Nil,
  payload: Body | Nil,
  result: Body | Nil,
  checkpoint: Body | Nil,
  fallback: Body | Nil,
];

export const TASKS: Kind<Task> = {
  prefix: "t",
  slots: SLOTS,
  encode: (task) => pack(toRow(task)),
  decode: (id, header) => fromRow(id, openHeader(id, header) as Row),
  index: (task) => ({ list: listOf(task), rank: task.status.since, dueAt: dueAt(task) }),
  message: (task, before) =>
    task.status.state === "queued" && task.status !== before?.status ? messageFor(task) : undefined,
  isSpent,
};

/** The start of the names of all lists of tasks, or of those in one state. */
export function taskLists(state?: TaskState): string {
  return state === undefined ? "t/" : `t/${state}/`;
}

/** Tasks come in runs from one queue, and a store compares and sends a name that it has met faster than a new string. */
let named = { queue: "", lists: new Map<TaskState | number, string>() };

/** Queued tasks have a list for each priority, so that a list matches a lane of the broker. */
function listOf(task: Task): string {
  const { state } = task.status;
  const lane = state === "queued" ? priorityOf(task) : state;
  if (task.queue !== named.queue) named = { queue: task.queue, lists: new Map() };
  let list = named.lists.get(lane);
  if (list === undefined) named.lists.set(lane, (list = `t/${state}/${state === "queued" ? lane : ""}/${task.queue}`));
  return list;
}

export function parseTaskList(list: string): Lane & { readonly state: TaskState } {
  const [, state, priority, ...queue] = list.split("/");
  return { state: state as TaskState, priority: Number(priority), queue: queue.join("/") };
}

/** Spelling a time in base 36 is slow, and a batch shares one. */
let spelt = { since: NaN, text: "" };

function messageFor(task: Task): Message {
  const { since } = task.status;
  if (since !== spelt.since) spelt = { since, text: `${since.toString(36)} ` };
  return { queue: task.queue, priority: priorityOf(task), body: spelt.text + task.id };
}

export function taskIdOf({ body }: Message): string {
  return body.slice(body.indexOf(" ") + 1);
}

export function queuedAtOf({ body }: Message): Instant {
  return parseInt(body, 36);
}

function toRow(task: Task): Row {
  const { status, run, createdAt } = task;
  return [
    FORMAT,
    task.origin,
    task.name,
    task.queue === DEFAULT_QUEUE ? null : task.queue,
    createdAt,
    TASK_STATES.indexOf(status.state),
    status.since - createdAt,
    detailOf(status),
    task.attempts,
    run && [run.secret, run.workerId, run.startedAt - createdAt, run.revoked],
    task.options === NONE ? null : task.options,
    task.history === NONE ? null : task.history,
    task.ties === NONE ? null : task.ties,
    task.payload,
    task.result,
    task.checkpoint,
    task.fallback,
  ];
}

function detailOf(status: Status): Gate | Millis | undefined {
  if (status.state === "running") return status.leaseUntil - status.since;
  if (status.state === "waiting") return status.gate;
  return "runAt" in status ? status.runAt - status.since : undefined;
}

function fromRow(id: string, row: Row): Task {
  const [, origin, name, queue, createdAt, state, since, detail, attempts, run] = row;
  return {
    id,
    origin,
    name,
    queue: queue ?? DEFAULT_QUEUE,
    createdAt,
    status: statusOf(TASK_STATES[state] as TaskState, createdAt + since, detail),
    attempts,
    run: run
      ? { secret: run[0], workerId: run[1], startedAt: createdAt + run[2], revoked: run[3] ?? undefined }
      : undefined,
    options: row[10] ?? NONE,
    history: row[11] ?? NONE,
    ties: row[12] ?? NONE,
    payload: row[13] ?? undefined,
    result: row[14] ?? undefined,
    checkpoint: row[15] ?? undefined,
    fallback: row[16] ?? undefined,
  };
}

function statusOf(state: TaskState, since: Instant, detail: Gate | Millis | Nil): Status {
  switch (state) {
    case "waiting":
      return { state, since, gate: detail as Gate };
    case "scheduled":
    case "retrying":
      return { state, since, runAt: since + Number(detail) };
    case "running":
      return { state, since, leaseUntil: since + Number(detail) };
    default:
      return { state, since };
  }
}
