import { performance } from "node:perf_hooks";
import { setTimeout as delay } from "node:timers/promises";
import type { Bucket } from "../bucket.js";
import type { Stream, StreamInfo } from "../jetstream.js";
import { advance } from "./advance.js";
import {
  describes,
  hasPages,
  loadHead,
  NO_CONTENTS,
  sweep,
  type Contents,
  type Head,
  type StoredHead,
} from "./head.js";
import { MAX_CHANGES, readChanges } from "./log.js";
import { MissingPage, Pages } from "./pages.js";
import type { PageReader } from "./tree.js";
import { overdueUploads } from "./uploads.js";

/** How long writes gather before they are indexed unasked. States that come and go within it cost the index nothing. */
const GATHER = 250;
/** How long a reader waits for the index to catch up. */
const PATIENCE = 8000;
/** How long a reader waits if it can do with an index that trails. */
const SHORT_PATIENCE = 3000;
/** How soon to look again while another process is making a pass. */
const RECHECK = 20;
/** Writers that get this many messages ahead of the index wait for a pass. */
const MAX_LEAD = 4 * MAX_CHANGES;

/** How things stood after a pass. */
interface Progress {
  /** `undefined` if the pass has to be made again. */
  readonly contents: Contents | undefined;
  readonly headSeq: number;
  /** The bucket's last sequence when the pass began. */
  readonly last: number;
}

/**
 * Keeps due times, lists and counts in step with the bucket, by reading the bucket as a log.
 *
 * There is no leader. Any process that has written, or wants to read, makes a pass: it folds the next changes into new
 * pages and swaps the head. A pass that loses the swap, or dies, has changed nothing.
 */
export class Indexer {
  /** Every message in the bucket up to this sequence is known to have been indexed. */
  through = 0;

  private readonly pages: Pages;
  private written = 0;
  private sweptHead = 0;
  /** A head under which a page was missing. If it is still the latest, the index is damaged. */
  private suspectHead = 0;
  private running: Promise<unknown> = Promise.resolve();
  private queued: Promise<Progress> | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly bucket: Bucket,
    private readonly index: Stream,
  ) {
    this.pages = new Pages(index, bucket.layout.indexPart("page"));
  }

  /** Comes before any write, which could hide that the bucket has lost messages that were indexed. */
  async open(): Promise<void> {
    const { head, info } = await this.survey();
    if (head && head.through > info.state.last_seq) await this.catchUp();
  }

  /** Has a write indexed soon, even if nobody reads. */
  notice(revision: number): void {
    this.written = Math.max(this.written, revision);
    this.schedule();
  }

  /** Holds a writer back for one pass if the index is far behind. A pass that fails does not fail the write. */
  async keepUp(): Promise<void> {
    if (this.written - this.through > MAX_LEAD) await this.nextPass().catch(() => undefined);
  }

  /** Waits until the index has every write that was answered before this call. */
  async catchUp(): Promise<{ contents: Contents; headSeq: number }> {
    const deadline = performance.now() + PATIENCE;
    let target = Infinity;
    do {
      const { contents, headSeq, last } = await this.nextPass();
      target = Math.min(target, last);
      if (contents && contents.through >= target) return { contents, headSeq };
    } while (performance.now() < deadline);
    throw this.index.wire.error(
      "unavailable",
      `is still indexing its records, from ${String(this.through)} up to ${String(target)}`,
    );
  }

  async read<T>(query: (pages: PageReader, contents: Contents) => Promise<T>): Promise<T> {
    const deadline = performance.now() + PATIENCE;
    do {
      const { contents, headSeq } = await this.catchUp();
      try {
        return await query(this.pages, contents);
      } catch (error) {
        if (!(error instanceof MissingPage)) throw error;
        this.suspectHead = Math.max(this.suspectHead, headSeq);
      }
    } while (performance.now() < deadline);
    throw this.index.wire.error("unavailable", "changes its index faster than this process can read it");
  }

  /** As `read`, but settles for the index as it stands when writes keep it from catching up. */
  async readSoon<T>(query: (pages: PageReader, contents: Contents) => Promise<T>): Promise<T> {
    const reading = this.read(query);
    const late = await Promise.race([reading.then(() => false), delay(SHORT_PATIENCE, true, { ref: false })]);
    if (!late) return reading;
    const { head, info } = await this.survey();
    if (!head || !describes(head, info)) return reading;
    return query(this.pages, head).catch((error: unknown) => {
      if (error instanceof MissingPage) return reading;
      throw error;
    });
  }

  private schedule(): void {
    if (this.timer || this.index.wire.ended) return;
    this.timer = setTimeout(() => {
      this.timer = undefined;
      // Whoever reads the index next meets the same failure, and reports it.
      this.catchUp().catch(() => {
        this.schedule();
      });
    }, GATHER).unref();
  }

  /** Callers share the next pass to begin: one under way may have begun before their writes. */
  private nextPass(): Promise<Progress> {
    if (this.queued) return this.queued;
    const pass = this.running.then(() => {
      this.queued = undefined;
      return this.pass();
    });
    this.queued = pass;
    this.running = pass.catch(() => undefined);
    return pass;
  }

  /** In this order, so that a healthy head is never ahead of the bucket. */
  private async survey(): Promise<{ head: StoredHead | undefined; info: StreamInfo }> {
    const head = await loadHead(this.index, this.bucket.layout.indexPart("head"));
    return { head, info: await this.bucket.stream.info() };
  }

  private async pass(): Promise<Progress> {
    const suspect = this.suspectHead;
    const { head, info } = await this.survey();
    const last = info.state.last_seq;
    const sound = head && head.seq !== suspect && describes(head, info) ? head : undefined;
    this.through = sound?.through ?? 0;
    if (head && head.seq !== this.sweptHead) {
      await sweep(head, { index: this.index, bucket: sound && this.bucket });
      this.sweptHead = head.seq;
    }
    if (!head && last === 0) return { contents: NO_CONTENTS, headSeq: 0, last };
    try {
      const overdue = sound ? await overdueUploads(this.pages, sound.uploads) : [];
      if (sound?.through === last && overdue.length === 0) {
        if (sound.uploads.items.length > 0) this.schedule();
        return { contents: sound, headSeq: sound.seq, last };
      }
      this.schedule();
      const next = await this.replaceHead({ head, sound, info, overdue });
      if (next) this.through = next.through;
      return { contents: next ?? sound, headSeq: (next ?? sound)?.seq ?? 0, last };
    } catch (error) {
      if (!(error instanceof MissingPage)) throw error;
      this.suspectHead = head?.seq ?? 0;
      return { contents: undefined, headSeq: 0, last };
    }
  }

  /** Builds on `sound`, or from nothing. `undefined` if another process got there first. */
  private async replaceHead(from: {
    head: StoredHead | undefined;
    sound: Contents | undefined;
    info: StreamInfo;
    overdue: readonly string[];
  }): Promise<StoredHead | undefined> {
    const { head, sound, info, overdue } = from;
    const { bucket, index } = this;
    const after = head?.seq ?? 0;
    // The stream drops a repeated id for a second, which makes a claim that lapses by itself. It only saves work.
    const claim = await index.appendOnce(bucket.layout.indexPart("claim"), after);
    if (claim === undefined) return delay(RECHECK, undefined);

    const base = sound ?? NO_CONTENTS;
    const log = await readChanges(bucket, Math.max(base.through + 1, info.state.first_seq), info.state.last_seq);
    const pages = this.pages.draft();
    const { contents, graves } = await advance(base, { bucket, pages, log, overdue });
    const restarted = !head || (!sound && hasPages(head));
    const litter = { from: restarted ? claim : after, saved: pages.saved, freed: pages.freed, restarted, graves };
    const next: Head = { ...contents, bucket: info.created, litter };
    const seq = await index.replace({ subject: bucket.layout.indexPart("head"), after, data: JSON.stringify(next) });
    if (seq !== undefined) return { ...next, seq };
    await index.remove([claim, ...pages.saved]);
    return undefined;
  }
}
