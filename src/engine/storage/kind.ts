import type { Body } from "../../model/body.js";
import { BatonError, quote } from "../../model/errors.js";
import { pack, unpack } from "../../model/packing.js";
import type { Message } from "../../ports/broker.js";
import type { Indexing, Slot } from "../../ports/store.js";

/** The first item of every header. It rises with any change to how a record is packed, keyed or indexed. */
export const FORMAT = 1;

export type Value = { readonly id: string } & Readonly<Partial<Record<Slot, Body>>>;

/** How one kind of record is stored. */
export interface Kind<T extends Value> {
  /** One character. A record's key is this and its id. */
  readonly prefix: string;
  /** The fields that are bodies. */
  readonly slots: readonly Slot[];
  encode(value: T): Uint8Array;
  decode(id: string, header: Uint8Array): T;
  /** Depends on the value alone, so that it can be worked out again for the next write. */
  index(value: T): Indexing;
  /** What to publish once this change is stored. */
  message?(value: T, before: T | undefined): Message | undefined;
  /** Whether to delete the record instead of writing this. */
  isSpent?(value: T): boolean;
}

/** Unpacks a header into its format and what follows. */
export function openHeader(id: string, header: Uint8Array): readonly unknown[] {
  const items = unpack(header) as readonly [number, ...unknown[]];
  if (items[0] <= FORMAT) return items;
  const problem = `was stored in format ${items[0]}, and this release of Baton reads up to format ${FORMAT}`;
  throw new BatonError("failed_precondition", `record ${quote(id)} ${problem}: upgrade Baton`);
}

/** A kind whose header is its fields by name, for records that are too few for their size to matter. */
export function plainKind<T extends Value>(kind: Pick<Kind<T>, "prefix" | "index"> & Partial<Kind<T>>): Kind<T> {
  return {
    slots: [],
    encode: (value) => pack([FORMAT, { ...value, id: undefined }]),
    decode: (id, header) => ({ ...(openHeader(id, header)[1] as T), id }),
    ...kind,
  };
}
