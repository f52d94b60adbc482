import type { Bucket } from "../bucket.js";
import { chunksOf } from "../label.js";
import type { Contents } from "./head.js";
import type { Change, Changes } from "./log.js";
import { encodeEntry, mark, updateListings } from "./positions.js";
import { update, type PageWriter } from "./tree.js";
import { settleUpload } from "./uploads.js";

interface Digest {
  readonly entries: Map<string, number>;
  readonly uploads: Map<string, number>;
  readonly spent: Set<number>;
  readonly graves: number[];
}

function digest(changes: readonly Change[], now: number): Digest {
  const result: Digest = { entries: new Map(), uploads: new Map(), spent: new Set(), graves: [] };
  for (const { seq, key, label } of changes) {
    if (label.kind === "chunk" || label.kind === "reservation")
      result.uploads.set(encodeEntry({ rank: seq, key }), now);
    if (label.kind === "chunk") continue;
    const { left = [], spent = [] } = label;
    for (const place of left) mark(result.entries, { key, place }, 0);
    if (label.kind === "record") mark(result.entries, { key, place: label.place }, 1);
    if (label.kind === "grave") result.graves.push(seq);
    for (const rank of [...chunksOf(label), ...spent]) result.uploads.set(encodeEntry({ rank, key }), 0);
    for (const used of spent) result.spent.add(used);
  }
  return result;
}

/**
 * The contents of the index after some changes, and the graves that can go once those contents are stored. All that
 * it does to the bucket is right even if they never are.
 */
export async function advance(
  contents: Contents,
  work: { bucket: Bucket; pages: PageWriter; log: Changes; overdue: readonly string[] },
): Promise<{ contents: Contents; graves: number[] }> {
  const { bucket, pages, log, overdue } = work;
  const edits = digest(log.changes, Date.now());
  // Nearly every write leaves one, so the index keeps up only if they go as fast. The claim keeps other processes out.
  await bucket.remove([...edits.spent], { bulk: true });
  const settling = overdue.map(async (position) => {
    if (await settleUpload(bucket, position)) edits.uploads.set(position, 0);
  });
  await Promise.all(settling);
  const listings = await updateListings(pages, contents, edits.entries);
  const uploads = await update(pages, contents.uploads, { edits: edits.uploads, combine: ([, seenAt]) => seenAt });
  return { contents: { ...listings, uploads, through: log.through }, graves: edits.graves };
}
