import { LRUCache } from "lru-cache";
import type { ListWorkersOptions, WorkerView } from "../../api/queues.js";
import { checkName } from "../../model/check/values.js";
import type { Task } from "../../model/task/task.js";
import type { Millis } from "../../model/time.js";
import { canRun, type WorkerRecord } from "../../model/worker.js";
import type { Core } from "../core.js";
import { readAll } from "../paging.js";
import { WORKER_LIST } from "../storage/kinds.js";
import { taskLists } from "../storage/task-kind.js";

type Profile = Pick<WorkerRecord, "id" | "queues" | "names">;

/** Keeps a record for each worker that claims or renews through this engine. */
export class Registry {
  /** How often a worker's record is renewed. It lapses after missing three renewals. */
  readonly interval: Millis;
  readonly #core: Core;
  readonly #touched = new LRUCache<string, { readonly at: Millis; readonly queues: number; readonly names: number }>({
    max: 10_000,
  });
  #live: { readonly readAt: Millis; readonly workers: Promise<WorkerRecord[]> } | undefined;

  constructor(core: Core) {
    this.#core = core;
    this.interval = 5 * core.pollInterval;
  }

  /** A heartbeat does not know a worker's queues and names, so with only an id they stay as they are. */
  touch(id: string, profile?: Omit<Profile, "id">): void {
    const core = this.#core;
    const last = this.#touched.get(id);
    const at = core.clock.elapsed();
    const queues = profile?.queues.length ?? last?.queues ?? -1;
    const names = profile?.names.length ?? last?.names ?? -1;
    if (last && at - last.at < this.interval && last.queues === queues && last.names === names) return;
    this.#touched.set(id, { at, queues, names });
    const touching = core.workers.update(id, (worker) => {
      const known = profile ? { queues: profile.queues.toSorted(), names: profile.names } : worker;
      const seenAt = core.now();
      const expiresAt = seenAt + Math.ceil(3 * Math.max(this.interval, core.lease / 2));
      return known && { id, queues: known.queues, names: known.names, seenAt, expiresAt };
    });
    void core.background.run("list worker", touching);
  }

  async retire(id: string): Promise<void> {
    checkName("workerId", id);
    this.#touched.delete(id);
    await this.#core.workers.update(id, () => undefined);
  }

  async hasHandlerFor(task: Task): Promise<boolean> {
    const now = this.#core.clock.elapsed();
    if (!this.#live || now - this.#live.readAt > this.#core.pollInterval) {
      this.#live = { readAt: now, workers: this.#readLive().catch(() => []) };
    }
    return (await this.#live.workers).some((worker) => canRun(worker, task));
  }

  async list({ skipRunning }: ListWorkersOptions): Promise<WorkerView[]> {
    const core = this.#core;
    const running = new Map<string | undefined, number>();
    const lists = skipRunning ? [] : [...(await core.ports.count(taskLists("running"))).keys()];
    for await (const tasks of readAll(core, { records: core.tasks, lists, descending: true })) {
      for (const { run } of tasks) running.set(run?.workerId, (running.get(run?.workerId) ?? 0) + 1);
    }
    return (await this.#readLive()).map(({ id, queues, names, seenAt }) => ({
      id,
      queues,
      names,
      seenAt,
      running: running.get(id) ?? 0,
    }));
  }

  async #readLive(): Promise<WorkerRecord[]> {
    const core = this.#core;
    const workers: WorkerRecord[] = [];
    for await (const page of readAll(core, { records: core.workers, lists: [WORKER_LIST] })) workers.push(...page);
    return workers.filter((worker) => worker.expiresAt > core.now());
  }
}
