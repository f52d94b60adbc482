import type { Api } from "../api/api.js";
import { BatonError } from "../model/errors.js";

export const ROLES = ["viewer", "producer", "worker", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** What a caller can ask for. Closing is for the process that opened the API. */
export type Operations = Omit<Api, "close">;
export type Operation = keyof Operations;

/** What the holder of a key may do. */
export interface Grant {
  /** The key's name. Missing where no key is asked for. */
  readonly name?: string;
  readonly role: Role;
  /** Default: every queue. */
  readonly queues?: readonly string[];
}

const READERS = ["viewer", "producer", "admin"] as const;
const PRODUCERS = ["producer", "admin"] as const;
const WORKERS = ["worker", "admin"] as const;
const ADMINS = ["admin"] as const;

/** A new operation does not compile until it has a row here. */
export const ROLES_BY_OPERATION = {
  checkHealth: ROLES,

  getTask: READERS,
  watchTask: READERS,
  listTasks: READERS,
  getChain: READERS,
  listChains: READERS,
  getSchedule: READERS,
  listSchedules: READERS,
  previewSchedule: READERS,
  listQueues: READERS,
  watchQueue: READERS,
  watchThroughput: READERS,
  listWorkers: READERS,

  addTask: PRODUCERS,
  addTasks: PRODUCERS,
  cancelTask: PRODUCERS,
  addChain: PRODUCERS,
  cancelChain: PRODUCERS,
  putSchedule: PRODUCERS,
  deleteSchedule: PRODUCERS,
  pauseSchedule: PRODUCERS,
  resumeSchedule: PRODUCERS,
  triggerSchedule: PRODUCERS,

  claimTasks: WORKERS,
  heartbeat: WORKERS,
  listInputs: WORKERS,
  finishTasks: WORKERS,
  retireWorker: WORKERS,

  retryTask: ADMINS,
  deleteTask: ADMINS,
  retryChain: ADMINS,
  updateQueue: ADMINS,
  purgeQueue: ADMINS,
  deleteQueue: ADMINS,
} as const satisfies Record<Operation, readonly Role[]>;

export type OperationOf<Holder extends Role> = {
  [Name in Operation]: Holder extends (typeof ROLES_BY_OPERATION)[Name][number] ? Name : never;
}[Operation];

const ALLOWED = new Map<string, readonly Role[]>(Object.entries(ROLES_BY_OPERATION));

export function requireRole({ role }: Grant, operation: string): void {
  const roles = ALLOWED.get(operation) ?? [];
  if (roles.includes(role)) return;
  const mend = roles.length > 0 ? `use one with the role ${roles.join(" or ")}` : "no key may";
  throw new BatonError("permission_denied", `a key with the role ${role} may not call ${operation}: ${mend}`);
}

export function operationsOf(role: Role): string[] {
  return [...ALLOWED].flatMap(([operation, roles]) => (roles.includes(role) ? operation : []));
}
