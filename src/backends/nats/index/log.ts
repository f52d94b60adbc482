import type { Key } from "../../../ports/store.js";
import type { Bucket } from "../bucket.js";
import { LABEL_HEADER, labelOf, parseLabel, type Label } from "../label.js";
import { pull } from "../pull.js";

/** The most changes in one pass, which bounds its memory, its time and the size of a head. */
export const MAX_CHANGES = 5000;
const MAX_BYTES = 8 * 1024 * 1024;
/** Up to this many sequences are read one by one, which is cheaper than making a consumer. */
const FEW = 48;

export interface Change {
  readonly seq: number;
  readonly key: Key;
  readonly label: Label;
}

export interface Changes {
  readonly changes: readonly Change[];
  /** Every message up to this sequence that still exists has been read. */
  readonly through: number;
}

interface Found {
  readonly seq: number;
  readonly subject: string;
  readonly label: Label | undefined;
}

async function readOneByOne({ stream }: Bucket, first: number, last: number): Promise<Found[]> {
  const reads = Array.from({ length: last - first + 1 }, (_, index) => stream.get({ seq: first + index }));
  return (await Promise.all(reads)).flatMap((message) =>
    message ? { seq: message.seq, subject: message.subject, label: labelOf(message) } : [],
  );
}

async function readInBulk({ stream }: Bucket, first: number): Promise<Found[]> {
  const consumer = await stream.addConsumer({
    deliver_policy: "by_start_sequence",
    opt_start_seq: first,
    ack_policy: "none",
    headers_only: true,
    mem_storage: true,
    num_replicas: 1,
    inactive_threshold: 10e9,
  });
  const { messages } = await pull(stream, { consumer, max: MAX_CHANGES, maxBytes: MAX_BYTES });
  await stream.removeConsumer(consumer);
  const found: Found[] = [];
  for (const { subject, reply = "", headers } of messages) {
    // The reply subject ends in the stream's sequence, the consumer's sequence, a time and the number left.
    const tokens = reply.split(".");
    const [seq, delivery] = tokens.slice(tokens.length > 9 ? 7 : 5);
    if (Number(delivery) !== found.length + 1) break;
    found.push({ seq: Number(seq), subject, label: parseLabel(headers?.get(LABEL_HEADER)) });
  }
  return found;
}

/** Reads the bucket as a log of changes, from the sequence `first` on. `last` is where the log was seen to end. */
export async function readChanges(bucket: Bucket, first: number, last: number): Promise<Changes> {
  let found = last - first >= FEW ? await readInBulk(bucket, first) : [];
  let through = found.at(-1)?.seq;
  if (through === undefined) {
    // Only the leader can say that a sequence is empty: a consumer with nothing to give may just be behind.
    through = Math.min(last, first + FEW - 1);
    found = await readOneByOne(bucket, first, through);
  }
  const changes = found.flatMap(({ seq, subject, label }) =>
    label ? { seq, label, key: label.kind === "chunk" ? label.key : bucket.layout.keyOf(subject) } : [],
  );
  return { changes, through };
}
