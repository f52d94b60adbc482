// A job moves from its queue to an inbox in the same Redis in one step, and gets a receipt there. The receipt is its
// task's id, so any bridge may add it again, and the job leaves the inbox only once Baton has answered.
import { itemsOf } from "../backends/redis/scripts.js";
import { textOf } from "../json/body.js";
import { newId } from "../model/ids.js";
import { MIB } from "../model/limits.js";
import type { Millis } from "../model/time.js";
import type { ForeignRedis, ScriptCall } from "./foreign-redis.js";
import { SCRIPTS } from "./scripts.js";

/** Receipts number the jobs of a batch with three digits. */
export const BATCH_JOBS = 250;
const BATCH_BYTES = 4 * MIB;

export interface HeldJob {
  readonly receipt: string;
  /** How long it has been in the inbox. */
  readonly age: Millis;
  readonly body: Buffer;
  /** Its score, if it came from a sorted set. */
  readonly score: number | undefined;
  /** Set where a queue keeps the id outside the job. */
  readonly jobId: string | undefined;
}

export type Fate =
  | { readonly kind: "added" }
  | { readonly kind: "dead"; readonly reason: string }
  | { readonly kind: "again"; readonly error: unknown };

export interface InboxOptions {
  /** The key of the queue whose jobs it holds. */
  readonly source: string;
  readonly deadList: string | undefined;
  /** How long a batch is left to the bridge that took it. */
  readonly lease: Millis;
}

export class Inbox {
  readonly source: string;
  readonly held: string;
  readonly deadList: string;
  readonly #redis: ForeignRedis;
  readonly #leases: string;
  readonly #lease: Millis;

  constructor(redis: ForeignRedis, { source, deadList, lease }: InboxOptions) {
    this.source = source;
    this.held = `baton-bridge:held:${source}`;
    this.deadList = deadList ?? `baton-bridge:dead:${source}`;
    this.#redis = redis;
    this.#leases = `baton-bridge:leases:${source}`;
    this.#lease = lease;
  }

  /** Jobs whose lease has run out if there are any, and otherwise those that the script takes. */
  async take({ script, keys, args }: ScriptCall): Promise<HeldJob[]> {
    const reply = await this.#redis.run({
      script,
      keys: [this.held, this.#leases, ...keys],
      args: [newId(), this.#lease, BATCH_JOBS, BATCH_BYTES, ...args],
    });
    return itemsOf(reply).map(readHeldJob);
  }

  async settle(jobs: readonly { readonly job: HeldJob; readonly fate: Fate }[]): Promise<void> {
    const args = jobs.flatMap(({ job, fate }) => [
      job.receipt,
      fate.kind,
      fate.kind === "dead" ? this.#deadEntry(job, fate.reason) : "",
    ]);
    await this.#redis.run({ script: SCRIPTS.settle, keys: [this.held, this.#leases, this.deadList], args });
  }

  #deadEntry({ body, jobId }: HeldJob, reason: string): string {
    const job = textOf(body);
    const jobBase64 = job === undefined ? body.toString("base64") : undefined;
    return JSON.stringify({ reason, from: this.source, at: new Date(), jobId, job, jobBase64 });
  }
}

function readHeldJob(row: unknown): HeldJob {
  const [receipt, age, body, score, jobId] = itemsOf(row);
  return {
    receipt: String(receipt),
    age: Number(age),
    body: Buffer.isBuffer(body) ? body : Buffer.alloc(0),
    score: String(score) === "" ? undefined : Number(String(score)),
    jobId: String(jobId) || undefined,
  };
}
