import type { Outcome } from "../../../src/api/workers.js";
import type { Kind, Value } from "../../../src/engine/storage/kind.js";
import * as kinds from "../../../src/engine/storage/kinds.js";
import { TASKS } from "../../../src/engine/storage/task-kind.js";
import type { TaskRef } from "../../../src/model/follow-up.js";
import type { QueueSettings, TaskSpec } from "../../../src/model/spec.js";
import type { TaskState } from "../../../src/model/state.js";
import type { Task } from "../../../src/model/task/task.js";
import type { NextRecord, Write } from "../../../src/ports/store.js";
import { START } from "../world/scheduler.js";
import type { World } from "../world/world.js";

/** One write. `before` is missing for a creation and `after` for a removal, and `record` is the later of the two. */
export interface Change<T> {
  readonly before: T | undefined;
  readonly after: T | undefined;
  readonly record: T;
}

/** One stay of a task in the state `running`. */
export interface Run {
  readonly task: Task;
  handedOut?: boolean;
  /** What its worker has sent. */
  outcome?: Outcome;
  /** Whether the store has that outcome. */
  recorded?: boolean;
}

export function nameOf({ id, origin }: TaskRef): string {
  return `${id}@${origin}`;
}

/** The records of one kind, as the store has them at this very moment. */
class Mirror<T extends Value> {
  readonly live = new Map<string, T>();
  readonly #listeners: ((change: Change<T>) => void)[] = [];

  constructor(readonly kind: Kind<T>) {}

  on(listener: (change: Change<T>) => void): void {
    this.#listeners.push(listener);
  }

  record(id: string, after: T | undefined): void {
    const before = this.live.get(id);
    if (after) this.live.set(id, after);
    else this.live.delete(id);
    const record = after ?? before;
    if (record) for (const listener of this.#listeners) listener({ before, after, record });
  }
}

/** Kept outside the engines: every write that the store has applied, and all that callers have asked and been told. */
export class Ledger {
  readonly tasks = new Mirror(TASKS);
  readonly chains = new Mirror(kinds.CHAINS);
  readonly schedules = new Mirror(kinds.SCHEDULES);
  readonly lines = new Mirror(kinds.LINES);
  readonly pages = new Mirror(kinds.LINE_PAGES);
  readonly stored = new Map<string, NextRecord>();
  /** The last that was stored of each task, by `nameOf`. */
  readonly lastSeen = new Map<string, Task>();
  /** The tasks that were deleted on request, by `nameOf`. */
  readonly deleted = new Set<string>();
  /** Ids whose task has been removed. One that is stored under such an id was added anew. */
  readonly removed = new Set<string>();
  /** By the secret of the lease. */
  readonly runs = new Map<string, Run>();

  /** Every spec carries its place here as the tag `spec`. */
  readonly specs: TaskSpec[] = [];
  readonly accepted = { tasks: new Set<string>(), chains: new Set<string>() };
  /** Ids of tasks and chains, once for each request. */
  readonly asked = { cancel: [] as string[], retry: [] as string[], delete: [] as string[] };
  readonly purges: { queue: string; states: readonly TaskState[]; endedAt: number }[] = [];
  readonly checkpoints = new Map<string, Uint8Array[]>();
  readonly limits = new Map<string, QueueSettings>();
  /** When each paused queue's pause was confirmed. */
  readonly pausedAt = new Map<string, number>();
  /** Schedules that were paused, changed or deleted, or had a run started by hand. */
  readonly disturbed = new Set<string>();
  /** For each task, the tasks of its key whose adding had been answered before it was sent. */
  readonly behind = new Map<string, string[]>();

  readonly #world: World;
  readonly #mirrors = [
    this.tasks,
    this.chains,
    this.schedules,
    this.lines,
    this.pages,
    new Mirror(kinds.UNIQUE_KEYS),
    new Mirror(kinds.QUEUES),
    new Mirror(kinds.WORKERS),
  ] as Mirror<Value>[];

  constructor(world: World) {
    this.#world = world;
    this.tasks.on(({ after, record }) => {
      this.lastSeen.set(nameOf(record), record);
      if (!after) this.removed.add(record.id);
    });
  }

  record(writer: string, { key, expected, next }: Write): void {
    const world = this.#world;
    const old = this.stored.get(key);
    const indexed = (["list", "rank", "dueAt"] as const).every((field) => old?.[field] === expected?.[field]);
    world.check("port contract", indexed, `a write to ${key} expects other indexing than was stored`);
    const whole = [next?.rank ?? 0, next?.dueAt ?? 0].every((time) => Number.isSafeInteger(time) && time >= 0);
    world.check("port contract", whole, `${key} has a rank or due time that is not a whole number`);
    if (next) this.stored.set(key, next);
    else this.stored.delete(key);

    const mirror = this.#mirrors.find(({ kind }) => key.startsWith(kind.prefix));
    if (!mirror) throw new Error(`the ledger does not know the kind of ${key}`);
    const value = next && mirror.kind.decode(key.slice(1), next.header);
    world.count("writes");
    world.log(`${writer} ${next ? "writes" : "removes"} ${key} ${next?.version ?? ""}`, () => describe(value));
    mirror.record(key.slice(1), value);
  }

  specOf({ options }: Task): TaskSpec {
    return this.specs[Number(options.tags?.spec)];
  }

  /** Whether this task or its chain was named in such a request. */
  wasAsked(request: keyof Ledger["asked"], { id, ties }: Task): boolean {
    return this.asked[request].some((other) => other === id || other === ties.member?.chainId);
  }

  /** What the worker that made this task succeed sent as its result. */
  resultOf(task: Task | undefined): Uint8Array | undefined {
    const outcome = this.runs.get(task?.run?.secret ?? "")?.outcome;
    return task?.status.state === "succeeded" && outcome?.kind === "success" ? outcome.result : undefined;
  }
}

/** Short enough to read: times count from the start of the run, and bodies are given by their size. */
function describe(value: unknown): string {
  const text = JSON.stringify(value, function (this: Record<string, unknown>, key, item) {
    if (this[key] instanceof Uint8Array) return `${this[key].length} bytes`;
    return typeof item === "number" && item > START / 2 ? item - START : item;
  });
  return text?.replaceAll('"', "") ?? "";
}
