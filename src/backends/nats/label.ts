import type { Key, Slot, Version } from "../../ports/store.js";
import type { StoredMessage } from "./jetstream.js";

export const LABEL_HEADER = "Baton";

/** A record's list, rank and due time. */
export type Place = readonly [list: string | null, rank: number, dueAt: number | null];

/**
 * What the indexer needs from the states that this one replaced. A pass that dies may have removed their messages, so
 * it is handed on from write to write until one has been indexed.
 */
interface Legacy {
  /** Where the index may still hold the record. */
  readonly left?: readonly Place[];
  /** The sequences of messages that the record no longer uses. */
  readonly spent?: readonly number[];
}

export interface RecordLabel extends Legacy {
  readonly kind: "record";
  readonly version: Version;
  readonly place: Place;
  /** The sequences of each attachment's chunks. */
  readonly chunks?: Readonly<Partial<Record<Slot, readonly number[]>>>;
}

/**
 * Stands where there is no record. A grave is left by a delete, and goes once it has been indexed. A reservation is
 * written before a new record's chunks, so that there is a revision to move on if the upload is given up.
 */
export interface VacancyLabel extends Legacy {
  readonly kind: "grave" | "reservation";
}

export interface ChunkLabel {
  readonly kind: "chunk";
  readonly key: Key;
}

/** Says what a message in the bucket is. It travels as a NATS header, so the indexer need not download any body. */
export type Label = RecordLabel | VacancyLabel | ChunkLabel;

/** In base64, because the server acts on the name of one of its own headers even in the middle of a value. */
export function labelHeaders(label: Label): string {
  const vacant = label.kind === "grave" || label.kind === "reservation" ? "KV-Operation: DEL\r\n" : "";
  return `${vacant}${LABEL_HEADER}: ${Buffer.from(JSON.stringify(label)).toString("base64")}\r\n`;
}

/** `undefined` for a message that Baton did not write. */
export function parseLabel(value: string | undefined): Label | undefined {
  return value ? (JSON.parse(Buffer.from(value, "base64").toString()) as Label) : undefined;
}

const LABEL_LINE = new RegExp(`\n${LABEL_HEADER}: ?(\\S+)`);

export function labelOf(message: StoredMessage): Label | undefined {
  return parseLabel(LABEL_LINE.exec(Buffer.from(message.hdrs ?? "", "base64").toString("latin1"))?.[1]);
}

export function chunksOf(label: RecordLabel | VacancyLabel): number[] {
  return label.kind === "record" && label.chunks ? Object.values(label.chunks).flat() : [];
}
