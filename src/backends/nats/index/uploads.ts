import type { Bucket } from "../bucket.js";
import { chunksOf } from "../label.js";
import { BEYOND, decodeEntry } from "./positions.js";
import { scan, type PageReader, type Tree } from "./tree.js";

/** How long a write has from its first chunk to its record. One that takes longer starts again, and loses nothing. */
const GRACE = 10_000;
const MAX_PER_PASS = 200;

/**
 * The positions of uploads that have had their time. `uploads` has an entry, ranked by sequence, for each chunk and
 * reservation that no record has been seen to use, and its value is when it was first seen.
 */
export async function overdueUploads(pages: PageReader, uploads: Tree): Promise<string[]> {
  const oldest = await scan(pages, uploads, { start: "", end: BEYOND, limit: MAX_PER_PASS });
  return oldest.filter(([, seenAt]) => Math.abs(Date.now() - seenAt) > GRACE).map(([position]) => position);
}

/** Removes an upload unless its record uses it. Answers false if it must be looked at again. */
export async function settleUpload(bucket: Bucket, position: string): Promise<boolean> {
  const { rank: seq, key } = decodeEntry(position);
  const { state, header } = await bucket.load(key);
  if (chunksOf(state.label).includes(seq)) return true;
  if (state.revision > 0 && state.revision <= seq) {
    // The uploader's write could still land on this revision, so move it on before the chunk goes.
    const label = state.label.kind === "record" ? state.label : { ...state.label, kind: "grave" as const };
    if (!(await bucket.replace(key, state, { label, header }))) return false;
  }
  await bucket.remove([seq]);
  return true;
}
