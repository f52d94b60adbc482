import { LRUCache } from "lru-cache";
import { quote } from "../../model/errors.js";
import type { Key, Read, Slot, StoredRecord } from "../../ports/store.js";
import type { Stream } from "./jetstream.js";
import { labelHeaders, labelOf, type RecordLabel, type VacancyLabel } from "./label.js";
import type { Layout } from "./layout.js";
import { recoversBadly } from "./provision.js";

const CHUNK_BYTES = 512 * 1024;
const NO_BYTES = Buffer.alloc(0);

/** What a key holds. Its revision is its message's sequence, or 0 if it has no message. */
export interface State {
  readonly revision: number;
  readonly label: RecordLabel | VacancyLabel;
}

export const ABSENT: State = { revision: 0, label: { kind: "grave" } };

/** The KV bucket: a message for each record, and chunks for what one message cannot hold. The indexer removes the spent. */
export class Bucket {
  /** Spares a write the read that would turn its version into a revision. A stale entry costs only that read. */
  private readonly recent = new LRUCache<Key, State>({ max: 20_000 });

  constructor(
    readonly stream: Stream,
    readonly layout: Layout,
  ) {}

  lastSeen(key: Key): State | undefined {
    return this.recent.get(key);
  }

  async load(key: Key): Promise<{ state: State; header: Uint8Array }> {
    const message = await this.stream.get({ last_by_subj: this.layout.record(key) });
    if (!message) {
      this.recent.delete(key);
      return { state: ABSENT, header: NO_BYTES };
    }
    const label = labelOf(message);
    const state = { revision: message.seq, label: label && label.kind !== "chunk" ? label : ABSENT.label };
    this.recent.set(key, state);
    return { state, header: Buffer.from(message.data ?? "", "base64") };
  }

  /** `undefined` if the key has moved on from `base`. */
  async replace(
    key: Key,
    base: State,
    next: { label: State["label"]; header?: Uint8Array },
  ): Promise<State | undefined> {
    const label =
      base.revision > 0 ? { ...next.label, spent: [...(next.label.spent ?? []), base.revision] } : next.label;
    const revision = await this.stream.replace({
      subject: this.layout.record(key),
      after: base.revision,
      data: next.header ?? NO_BYTES,
      headers: labelHeaders(label),
    });
    if (revision === undefined) return undefined;
    const state = { revision, label };
    this.recent.set(key, state);
    return state;
  }

  /** A 2.9 server that is killed forgets its latest removals, unless they overwrote the message, which is slow later on. */
  remove(sequences: readonly number[], { bulk = false } = {}): Promise<void> {
    const erase = recoversBadly(this.stream.wire);
    // Such a server also syncs its disk for each removal, so hundreds would hold up the connection for seconds.
    return this.stream.remove(sequences, { erase, bulk: bulk && !erase });
  }

  /** Answers with the sequences of the chunks. */
  upload(key: Key, bytes: Uint8Array): Promise<number[]> {
    const headers = labelHeaders({ kind: "chunk", key });
    return Promise.all(
      Array.from({ length: Math.ceil(bytes.length / CHUNK_BYTES) }, (_, index) => {
        const chunk = bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
        return this.stream.append(this.layout.newChunk(), chunk, headers);
      }),
    );
  }

  async read({ key, slots = [] }: Read): Promise<StoredRecord | undefined> {
    for (let previous = 0; ;) {
      const { state, header } = await this.load(key);
      const { label, revision } = state;
      if (label.kind !== "record") return undefined;
      const wanted = slots.filter((slot) => label.chunks?.[slot]);
      if (wanted.length === 0) return { version: label.version, header };
      const attachments = await this.download(label, wanted);
      if (attachments) return { version: label.version, header, attachments };
      // A chunk goes only after a later write, unless someone else has removed it.
      if (revision === previous) throw this.stream.wire.error("internal", `has lost an attachment of ${quote(key)}`);
      previous = revision;
    }
  }

  private async download(label: RecordLabel, slots: readonly Slot[]): Promise<StoredRecord["attachments"]> {
    const parts = await Promise.all(
      slots.map(async (slot) => ({
        slot,
        chunks: await Promise.all((label.chunks?.[slot] ?? []).map((seq) => this.stream.get({ seq }))),
      })),
    );
    const attachments: Partial<Record<Slot, Uint8Array>> = {};
    for (const { slot, chunks } of parts) {
      if (chunks.includes(undefined)) return undefined;
      attachments[slot] = Buffer.concat(chunks.map((chunk) => Buffer.from(chunk?.data ?? "", "base64")));
    }
    return attachments;
  }
}
