import type { Bucket } from "../bucket.js";
import type { Stream, StreamInfo } from "../jetstream.js";
import type { Listings } from "./positions.js";
import { EMPTY_TREE, type Tree } from "./tree.js";

export interface Contents extends Listings {
  /** The index reflects the bucket up to this sequence. */
  readonly through: number;
  readonly uploads: Tree;
}

export const NO_CONTENTS: Contents = { through: 0, entries: EMPTY_TREE, counts: EMPTY_TREE, uploads: EMPTY_TREE };

/** What is left to delete once a head is stored. It is listed there so that any process can finish the job. */
export interface Litter {
  /** From this sequence up to the head's own, the index stream holds nothing of use but the `saved` pages. */
  readonly from: number;
  readonly saved: readonly number[];
  readonly freed: readonly number[];
  /** Whether everything before `from` belongs to an index that was given up. */
  readonly restarted: boolean;
  /** Sequences in the bucket. */
  readonly graves: readonly number[];
}

/** The root of the index. Replacing it, by compare-and-set, is the only way that the index changes. */
export interface Head extends Contents {
  /** When the bucket was made, which tells it from an earlier one of the same name. */
  readonly bucket: string;
  readonly litter: Litter;
}

export interface StoredHead extends Head {
  readonly seq: number;
}

export async function loadHead(index: Stream, subject: string): Promise<StoredHead | undefined> {
  const message = await index.get({ last_by_subj: subject });
  return message && { ...(JSON.parse(Buffer.from(message.data ?? "", "base64").toString()) as Head), seq: message.seq };
}

export function hasPages({ entries, counts, uploads }: Contents): boolean {
  return entries.height + counts.height + uploads.height > 0;
}

/** False if the bucket was made again, lost its latest writes, or no longer has any message that was indexed. */
export function describes(head: Head, { created, state }: StreamInfo): boolean {
  const orphaned = state.first_seq > head.through && head.entries.items.length > 0;
  return head.bucket === created && head.through <= state.last_seq && !orphaned;
}

/** Deletes a head's litter. The message at `from` goes last, so its absence says that the job is done. */
export async function sweep(head: StoredHead, streams: { index: Stream; bucket?: Bucket }): Promise<void> {
  const { seq, litter } = head;
  const { index, bucket } = streams;
  if (!(await index.get({ seq: litter.from }))) return;
  const saved = new Set(litter.saved);
  const between = Array.from({ length: seq - litter.from - 1 }, (_, offset) => litter.from + 1 + offset);
  await bucket?.remove(litter.graves);
  await index.remove([...litter.freed, ...between.filter((other) => !saved.has(other))]);
  // An empty index needs nothing older, so what a killed 2.9 server has brought back can go too.
  if (litter.restarted || !hasPages(head)) await index.removeBefore(litter.from);
  await index.remove([litter.from]);
}
