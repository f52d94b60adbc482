import { DAY, HOUR, MINUTE } from "./time.js";

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Every limit on what users hand in. Input past one is refused, except where the comment says otherwise. */
export const LIMITS = {
  /** Names of tasks, queues and schedules, ids, keys, tag names and content types. */
  nameBytes: 255,
  /** A payload, a result or a checkpoint. */
  bodyBytes: MIB,
  progressDataBytes: 16 * KIB,
  /** Longer messages are cut. */
  messageBytes: 2 * KIB,
  /** Longer stacks are cut. */
  stackBytes: 4 * KIB,
  /** Older errors are dropped. */
  errorsKept: 10,
  tags: 32,
  tagValueBytes: KIB,
  maxRetries: 1_000_000,
  /** A task that has lost this many workers fails. */
  workersLost: 5,
  dependencies: 500,
  concurrencyKeyLimit: 1000,
  maxRunning: 1000,
  tasksPerAdd: 10_000,
  /** The longest line of new tasks in one add, each of which depends on the one before. */
  depthPerAdd: 100,
  tasksPerChain: 25_000,
  /** The layout of a chain (its names and ids), or the task or chain that a schedule starts, payloads included. */
  planBytes: 3 * MIB,
  /** Larger requests get this many. */
  tasksPerClaim: 1000,
  queuesPerWorker: 1000,
  namesPerWorker: 1000,
  /** Larger requests get this many. */
  pageSize: 1000,
  defaultPageSize: 50,
  previewCount: 100,
  /** Older missed ticks are dropped. */
  catchUpTicks: 1000,
  /** Older runs are dropped from a schedule's history. */
  runsKept: 20,
  duration: 100 * 365 * DAY,
  /** Longer waits end after this long. */
  wait: HOUR,
  /** Longer waits of a worker end after this long. */
  workerWait: MINUTE,
} as const;

/** Well-formed text of at most `bytes`, which ends in dots if it was longer. */
export function cut(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text.toWellFormed();
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(bytes - 3));
  return `${text.slice(0, read).toWellFormed()}...`;
}
