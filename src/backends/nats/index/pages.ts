import { LRUCache } from "lru-cache";
import type { Stream } from "../jetstream.js";
import type { Item, PageReader, PageWriter } from "./tree.js";

const CACHE_BYTES = 8 * 1024 * 1024;

/** The tree that was being read has since been replaced and cleared away, or else it is damaged. */
export class MissingPage extends Error {}

/** The pages that one update has stored and freed. */
export interface Draft extends PageWriter {
  readonly saved: number[];
  readonly freed: number[];
}

/** Pages are messages, and a page's number is its sequence. */
export class Pages implements PageReader {
  private readonly cache = new LRUCache<number, readonly Item[]>({ maxSize: CACHE_BYTES });
  private readonly loading = new Map<number, Promise<readonly Item[]>>();

  constructor(
    private readonly stream: Stream,
    private readonly subject: string,
  ) {}

  async load(page: number): Promise<readonly Item[]> {
    const known = this.cache.get(page) ?? this.loading.get(page);
    if (known) return known;
    const loading = this.fetch(page).finally(() => this.loading.delete(page));
    this.loading.set(page, loading);
    return loading;
  }

  draft(): Draft {
    const saved: number[] = [];
    const freed: number[] = [];
    return {
      saved,
      freed,
      load: (page) => this.load(page),
      free: (page) => {
        freed.push(page);
        this.cache.delete(page);
      },
      save: async (items) => {
        const json = JSON.stringify(items);
        const seq = await this.stream.append(this.subject, json);
        saved.push(seq);
        this.cache.set(seq, items, { size: json.length });
        return seq;
      },
    };
  }

  private async fetch(page: number): Promise<readonly Item[]> {
    const message = await this.stream.get({ seq: page });
    if (message?.subject !== this.subject) throw new MissingPage();
    const json = Buffer.from(message.data ?? "", "base64").toString();
    const items = JSON.parse(json) as Item[];
    this.cache.set(page, items, { size: json.length });
    return items;
  }
}
