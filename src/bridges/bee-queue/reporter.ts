// Carries progress and outcomes back to Bee-Queue. Each job that was taken has a note in Redis until its end is told.
import type { TaskView } from "../../api/tasks.js";
import { itemsOf } from "../../backends/redis/scripts.js";
import { stringify } from "../../json/stringify.js";
import { parseJson } from "../../json/value.js";
import { isFinal } from "../../model/state.js";
import type { Bridge } from "../bridge.js";
import { findTask } from "../delivery.js";
import { SCRIPTS } from "../scripts.js";
import { endedJob, JOB_ID_TAG } from "./job.js";
import { newsOf, type Told } from "./news.js";

export interface ReporterOptions {
  /** What the keys of the Bee-Queue queue start with. */
  readonly stem: string;
  /** The hash of the notes. */
  readonly followed: string;
  /** The hash of the inbox. */
  readonly held: string;
  /** The Baton queue of the tasks. */
  readonly queue: string;
  readonly remove: { readonly succeeded: boolean; readonly failed: boolean };
}

interface Followed {
  readonly receipt: string;
  /** As it is stored. */
  readonly note: Buffer;
  /** It may have no task yet. */
  readonly isHeld: boolean;
  /** False once a producer has removed the job. */
  readonly isPresent: boolean;
}

const PAGE = 200;

export class Reporter {
  readonly #bridge: Bridge;
  readonly #options: ReporterOptions;
  #cursor = "0";

  constructor(bridge: Bridge, options: ReporterOptions) {
    this.#bridge = bridge;
    this.#options = options;
  }

  /** Tells of outcomes as they happen. The feed can lose some, which `sweep` then finds. */
  async listen(): Promise<boolean> {
    const { api, signal } = this.#bridge;
    for await (const events of api.watchQueue(this.#options.queue, { signal })) {
      await this.#check([...new Set(events.map(({ taskId }) => taskId))]);
    }
    return false;
  }

  /** Checks the next page of notes, and answers whether that ended any job. */
  async sweep(): Promise<boolean> {
    const { followed } = this.#options;
    const [cursor, page] = await this.#bridge.redis.call((client) =>
      client.hscan(followed, this.#cursor, "COUNT", PAGE),
    );
    this.#cursor = cursor;
    return this.#check(page.filter((_, index) => index % 2 === 0));
  }

  /** Tells of the progress of running tasks. */
  async followProgress(): Promise<boolean> {
    const { api, redis, signal } = this.#bridge;
    const { followed, queue } = this.#options;
    if ((await redis.call((client) => client.exists(followed))) === 0) return false;
    let pageToken: string | undefined;
    do {
      const page = await api.listTasks({ queue, state: "running", pageSize: PAGE, pageToken });
      const reporting = page.items.filter(({ progress, spec }) => progress && JOB_ID_TAG in spec.tags);
      // A listing leaves out the data of a report.
      await this.#check(reporting.map(({ id }) => id));
      pageToken = page.nextPageToken;
    } while (pageToken !== undefined && !signal.aborted);
    return false;
  }

  async #check(receipts: readonly string[]): Promise<boolean> {
    const { api } = this.#bridge;
    // The notes are read first: a job that had left the inbox by then, and has no task now, will never have one.
    const jobs = await this.#read(receipts);
    const ended = await Promise.all(
      jobs.map(async (job) => {
        const task = await findTask(api, job.receipt);
        if (!task && job.isHeld) return false;
        return this.#tell(job, task && !job.isPresent && !isFinal(task.state) ? await api.cancelTask(task.id) : task);
      }),
    );
    return ended.includes(true);
  }

  async #read(receipts: readonly string[]): Promise<Followed[]> {
    if (receipts.length === 0) return [];
    const { followed, held, stem } = this.#options;
    const keys = [followed, held, `${stem}jobs`];
    const rows = itemsOf(await this.#bridge.redis.run({ script: SCRIPTS.readFollowed, keys, args: receipts }));
    return rows.map(itemsOf).map(([receipt, note, isHeld, isPresent]) => ({
      receipt: String(receipt),
      note: Buffer.isBuffer(note) ? note : Buffer.alloc(0),
      isHeld: isHeld === 1,
      isPresent: isPresent === 1,
    }));
  }

  /** Answers whether the job has ended. */
  async #tell({ receipt, note }: Followed, task: TaskView | undefined): Promise<boolean> {
    const { redis } = this.#bridge;
    const { followed, stem, remove } = this.#options;
    const { jobId, sha, ...before } = readNote(note);
    const { events, told, end } = newsOf(task, before);
    if (events.length === 0) return false;

    const jobs = `${stem}jobs`;
    const body = end && !remove[end.status] && (await redis.call((client) => client.hgetBuffer(jobs, jobId)));
    await redis.run({
      script: SCRIPTS.report,
      keys: [followed, jobs, stem + (end?.status ?? "failed")],
      args: [
        ...[receipt, note, end ? "" : stringify({ jobId, sha, ...told }), body ? endedJob(body, end) : ""],
        ...[`${stem}events`, ...events.map((event) => stringify({ id: jobId, ...event }))],
      ],
    });
    return end !== undefined;
  }
}

function readNote(stored: Buffer): Told & { readonly jobId: string; readonly sha: string } {
  const note = parseJson(stored.toString(), { path: "note" });
  const { jobId, sha, attempt, progress } = note.fields(["jobId", "sha", "attempt", "progress"]);
  return {
    jobId: (jobId ?? note.missing("jobId")).string(),
    sha: (sha ?? note.missing("sha")).string(),
    attempt: attempt?.number(),
    progress: progress?.string(),
  };
}
