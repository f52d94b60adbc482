import { performance } from "node:perf_hooks";
import type { BatonError } from "../../model/errors.js";
import { MIB } from "../../model/limits.js";
import { SLOTS, type Write } from "../../ports/store.js";
import type { Stream } from "./jetstream.js";

const USUAL_RESERVE = 64 * MIB;
/** A record's subject and label, and its share of the index and the work queue. */
const OVERHEAD = 512;
/** Other processes write too, so one takes only this share of the room, and for this long, before it looks again. */
const SHARE = 1 / 16;
const TRUST_FOR = 1000;

function sizeOf({ next }: Write): number {
  return SLOTS.reduce((sum, slot) => sum + (next?.attachments?.[slot]?.length ?? 0), next?.header.length ?? 0);
}

/** Finishing a task takes space too, so new records are refused while some is left. */
export class Headroom {
  private allowance = 0;
  private lookedAt = 0;

  private constructor(
    private readonly stream: Stream,
    private readonly capacity: number,
  ) {}

  /** `undefined` if no limit is known. A server tells its clients their account's limit, but not its own. */
  static async open(stream: Stream, capacity = Infinity): Promise<Headroom | undefined> {
    const { limit } = await stream.accountUsage();
    return Math.min(limit, capacity) < Infinity ? new Headroom(stream, capacity) : undefined;
  }

  /** Why there is no room for these new records, if there is none. */
  async lackOfRoom(creates: readonly Write[]): Promise<BatonError | undefined> {
    if (creates.length === 0) return undefined;
    const needed = creates.reduce((sum, write) => sum + sizeOf(write) + OVERHEAD, 0);
    this.allowance -= needed;
    if (this.allowance > 0 && performance.now() - this.lookedAt < TRUST_FOR) return undefined;

    const usage = await this.stream.accountUsage();
    const limit = Math.min(usage.limit, this.capacity);
    const kept = Math.min(USUAL_RESERVE, limit / 4);
    const spare = limit - kept - usage.used - needed;
    this.allowance = spare * SHARE;
    this.lookedAt = performance.now();
    if (spare >= 0) return undefined;
    return this.stream.wire.error(
      "resource_exhausted",
      `is full, but for the ${String(Math.ceil(kept / MIB))} MiB that Baton keeps to finish its tasks: ` +
        "raise its JetStream limits, or keep finished tasks for less time",
    );
  }
}
