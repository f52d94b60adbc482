import type { Broker } from "../../ports/broker.js";
import type { DueQuery, Entry, ListQuery, Read, Store, StoredRecord, Write, WriteResult } from "../../ports/store.js";
import { Bucket } from "./bucket.js";
import { Headroom } from "./headroom.js";
import { Indexer } from "./index/indexer.js";
import { countLists, dueEntries, listEntries } from "./index/positions.js";
import { provision, recoversBadly } from "./provision.js";
import { Sessions, type Site } from "./session.js";
import { applyWrite, isCreate, refuseCreate, type Records } from "./write.js";

/** As many of the longest hints as fit in a message. */
const HINTS_PER_MESSAGE = 500;

/** Records in a KV bucket, with an index beside it that is brought up to date before it is read. */
export class NatsStore implements Store {
  private readonly sessions: Sessions<Records & { readonly headroom: Headroom | undefined }>;

  constructor(
    private readonly site: Site,
    readonly broker: Broker | undefined,
  ) {
    this.sessions = new Sessions(site, async (wire) => {
      const bucket = new Bucket(await provision(wire, site.layout.records, site), site.layout);
      if (recoversBadly(wire)) site.warn("nats-server 2.9 can lose a stored task when it is killed: upgrade it");
      const indexer = new Indexer(bucket, await provision(wire, site.layout.index, site));
      await indexer.open();
      return { bucket, indexer, headroom: await Headroom.open(bucket.stream, site.capacity) };
    });
  }

  async get(reads: readonly Read[]): Promise<(StoredRecord | undefined)[]> {
    const { bucket } = await this.sessions.current();
    return Promise.all(reads.map((read) => bucket.read(read)));
  }

  async commit(writes: readonly Write[]): Promise<WriteResult[]> {
    const records = await this.sessions.current();
    await records.indexer.keepUp();
    const lack = await records.headroom?.lackOfRoom(writes.filter(isCreate));
    const outcomes = await Promise.allSettled(
      writes.map((write) =>
        lack && isCreate(write) ? refuseCreate(records, write, lack) : applyWrite(records, write),
      ),
    );
    const refusal = outcomes.find((outcome) => outcome.status === "rejected");
    if (refusal && outcomes.every((outcome) => outcome.status === "rejected" || outcome.value === "conflict")) {
      throw refusal.reason;
    }
    // The port has no word for one refusal among writes that went through, and "unknown" has it read back.
    const results = outcomes.map((outcome) => (outcome.status === "fulfilled" ? outcome.value : "unknown"));
    const messages = writes.flatMap(({ message }, index) => (message && results[index] === "applied" ? message : []));
    // The writes stand whatever becomes of their messages, and the engine publishes lost ones again.
    if (messages.length > 0) await this.broker?.publish(messages).catch(() => undefined);
    return results;
  }

  async due(query: DueQuery): Promise<Entry[]> {
    const { indexer } = await this.sessions.current();
    // Schedules and leases cannot wait for a busy bucket to go quiet, and the engine checks each entry's record.
    return indexer.readSoon((pages, trees) => dueEntries(pages, trees, query));
  }

  async list(queries: readonly ListQuery[]): Promise<Entry[][]> {
    const { indexer } = await this.sessions.current();
    return indexer.read((pages, trees) => Promise.all(queries.map((query) => listEntries(pages, trees, query))));
  }

  async count(prefix: string): Promise<Map<string, number>> {
    const { indexer } = await this.sessions.current();
    return indexer.read((pages, trees) => countLists(pages, trees, prefix));
  }

  async hint(hints: readonly string[]): Promise<void> {
    const { wire } = (await this.sessions.current()).bucket.stream;
    for (let start = 0; start < hints.length; start += HINTS_PER_MESSAGE) {
      wire.send(this.site.layout.hints, hints.slice(start, start + HINTS_PER_MESSAGE).join("\n"));
    }
  }

  listen(listener: (hint: string) => void): void {
    this.site.connection.listen(this.site.layout.hints, (hint) => {
      if (!this.sessions.closed) listener(hint);
    });
  }

  async ping(): Promise<undefined> {
    await (await this.sessions.current()).bucket.stream.info();
    return undefined;
  }

  close(): Promise<void> {
    return this.sessions.close();
  }
}
