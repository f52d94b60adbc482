import { SLOTS, type NextRecord, type Slot, type Write, type WriteResult } from "../../ports/store.js";
import { ABSENT, type Bucket, type State } from "./bucket.js";
import type { Indexer } from "./index/indexer.js";
import { chunksOf, type Place, type RecordLabel } from "./label.js";
import { Unanswered } from "./wire.js";

/** A record that changes faster than it is indexed waits for the indexer at these sizes, to keep its label small. */
const MAX_LEFT = 24;
const MAX_SPENT = 256;
/** A revision moves under an unchanged version only by housekeeping, which does not keep happening. */
const MAX_ROUNDS = 8;

type Chunks = Partial<Record<Slot, readonly number[]>>;

export interface Records {
  readonly bucket: Bucket;
  readonly indexer: Indexer;
}

function satisfies({ label }: State, { expected }: Write): boolean {
  return (label.kind === "record" ? label.version : undefined) === expected?.version;
}

function samePlace(a: Place, b: Place): boolean {
  return a[0] === b[0] && a[1] === b[1] && a[2] === b[2];
}

/** What the state after `base` must tell the indexer, which has seen every message up to `indexed`. */
function bequeath(base: State, indexed: number, kept: Chunks | undefined): Pick<RecordLabel, "left" | "spent"> {
  const { label } = base;
  const unseen = base.revision > indexed ? label : undefined;
  const left = [...(unseen?.left ?? [])];
  if (label.kind === "record" && !left.some((place) => samePlace(place, label.place))) left.push(label.place);
  const stillUsed = kept ? Object.values(kept).flat() : [];
  const spent = [...(unseen?.spent ?? []), ...chunksOf(label).filter((seq) => !stillUsed.includes(seq))];
  return { left: left.length > 0 ? left : undefined, spent: spent.length > 0 ? spent : undefined };
}

function chunksAfter({ label }: State, next: NextRecord, uploaded: Chunks): Chunks | undefined {
  const before = label.kind === "record" ? label.chunks : undefined;
  if (!next.attachments) return before;
  const chunks: Chunks = {};
  for (const slot of SLOTS) {
    const sequences = next.attachments[slot] === undefined ? before?.[slot] : uploaded[slot];
    if (sequences) chunks[slot] = sequences;
  }
  return Object.keys(chunks).length > 0 ? chunks : undefined;
}

function labelAfter(base: State, change: { next?: NextRecord; uploaded: Chunks; indexed: number }): State["label"] {
  const { next, uploaded, indexed } = change;
  if (!next) return { kind: "grave", ...bequeath(base, indexed, undefined) };
  const chunks = chunksAfter(base, next, uploaded);
  const place: Place = [next.list ?? null, next.rank, next.dueAt ?? null];
  return { kind: "record", version: next.version, place, chunks, ...bequeath(base, indexed, chunks) };
}

/** One try on top of `found`. Answers `undefined` if the key has moved on. */
async function attempt(
  { bucket, indexer }: Records,
  { key, next }: Write,
  found: State,
): Promise<WriteResult | undefined> {
  const { left = [], spent = [] } = found.label;
  if (found.revision > indexer.through && (left.length >= MAX_LEFT || spent.length >= MAX_SPENT))
    await indexer.catchUp();

  let base: State | undefined = found;
  const uploaded: Chunks = {};
  const attachments = next?.attachments;
  if (attachments && SLOTS.some((slot) => attachments[slot])) {
    if (found.label.kind === "grave") {
      const label = { kind: "reservation", ...bequeath(found, indexer.through, undefined) } as const;
      base = await bucket.replace(key, found, { label });
      if (!base) return undefined;
    }
    const uploads = SLOTS.map(async (slot) => {
      const bytes = attachments[slot];
      if (bytes) uploaded[slot] = await bucket.upload(key, bytes);
    });
    await Promise.all(uploads);
  }

  const label = labelAfter(base, { next, uploaded, indexed: indexer.through });
  try {
    const stored = await bucket.replace(key, base, { label, header: next?.header });
    if (stored) {
      indexer.notice(stored.revision);
      return "applied";
    }
  } catch (error) {
    if (error instanceof Unanswered) return "unknown";
    throw error;
  }
  await bucket.remove(Object.values(uploaded).flat());
  return undefined;
}

/**
 * One compare-and-set. Chunks go first and the record's own message last, which is the commit point: the indexer
 * clears away the chunks of a write that never got that far. Rejects only if the write was not applied.
 */
export async function applyWrite(records: Records, write: Write): Promise<WriteResult> {
  const { bucket } = records;
  const guess = write.expected ? bucket.lastSeen(write.key) : ABSENT;
  let base = guess && satisfies(guess, write) ? guess : undefined;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    base ??= (await bucket.load(write.key)).state;
    if (!satisfies(base, write)) return "conflict";
    const result = await attempt(records, write, base);
    if (result) return result;
    base = undefined;
  }
  throw bucket.stream.wire.error("unavailable", "is busy with other writes to the same record");
}

export function isCreate({ expected, next }: Write): boolean {
  return !expected && next !== undefined;
}

/** Rejects with `refusal`, unless the record exists: a full store still knows a duplicate. */
export async function refuseCreate({ bucket }: Records, write: Write, refusal: Error): Promise<WriteResult> {
  if (satisfies((await bucket.load(write.key)).state, write)) throw refusal;
  return "conflict";
}
