import { BatonError, quote } from "../../model/errors.js";
import type { Lane } from "../../ports/broker.js";
import type { RedisTarget } from "./target.js";

const FORMAT = 1;

/**
 * Where a namespace keeps things. Each partition has a hash tag of its own, and these keys under its prefix:
 *
 *     records                  hash        key -> "version:header"
 *     payload, result, ...     hash        key -> attachment
 *     due                      sorted set  keys by due time
 *     list:NAME                sorted set  keys by rank
 *     lists                    sorted set  the name of every list that is not empty
 *     lane:PRIORITY:QUEUE      list        messages, oldest first
 *     format                   string      "FORMAT/PARTITIONS", in the first partition only
 *
 * A record is placed by its key, and a lane by its queue.
 */
export class Layout {
  /** The prefix of each partition's keys. */
  readonly partitions: readonly string[];
  readonly first: string;
  readonly marker: string;
  readonly hintChannel: string;
  /** Carries the name of a queue that has stopped being empty. */
  readonly readyChannel: string;
  readonly #where: string;

  constructor(namespace: string, { name, partitions, database }: RedisTarget) {
    const prefix = (index: number): string => `${namespace}:{${String(index)}}:`;
    this.partitions = Array.from({ length: partitions }, (_, index) => prefix(index));
    this.first = prefix(0);
    this.marker = `${String(FORMAT)}/${String(partitions)}`;
    // Channels are shared by all the databases of a server.
    this.hintChannel = `${namespace}:${String(database)}:hints`;
    this.readyChannel = `${namespace}:${String(database)}:ready`;
    this.#where = `${name} holds the namespace ${quote(namespace)}`;
  }

  /** FNV-1a over UTF-16 units, then mixed so that similar names spread. It is part of the stored format. */
  partitionOf(name: string): string {
    if (this.partitions.length === 1) return this.first;
    let hash = 0x811c9dc5;
    for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    return this.partitions[((hash ^ (hash >>> 13)) >>> 0) % this.partitions.length] ?? this.first;
  }

  /** Gives each partition its items in one call, and returns the answers in the order of the items. */
  async scatter<Item, Answer>(
    items: readonly Item[],
    nameOf: (item: Item) => string,
    ask: (partition: string, items: readonly Item[]) => Promise<Answer[]>,
  ): Promise<Answer[]> {
    if (items.length === 0) return [];
    if (this.partitions.length === 1) return ask(this.first, items);
    const groups = new Map<string, { items: Item[]; places: number[] }>();
    for (const [place, item] of items.entries()) {
      const partition = this.partitionOf(nameOf(item));
      const group = groups.get(partition) ?? { items: [], places: [] };
      group.items.push(item);
      group.places.push(place);
      groups.set(partition, group);
    }
    const answers: Answer[] = [];
    const askGroups = [...groups].map(async ([partition, group]) => {
      for (const [index, answer] of (await ask(partition, group.items)).entries()) {
        answers[group.places[index] ?? index] = answer;
      }
    });
    await Promise.all(askGroups);
    return answers;
  }

  /** Why data under this marker cannot be used, if it cannot. */
  mismatch(marker: string): BatonError | undefined {
    if (marker === this.marker) return undefined;
    const [format = "", partitions = ""] = marker.split("/");
    const problem =
      format === String(FORMAT)
        ? `in ${partitions} partitions: put partitions=${partitions} in the URL`
        : `in format ${quote(format)}, and this version of Baton reads format ${String(FORMAT)}: upgrade Baton`;
    return new BatonError("failed_precondition", `${this.#where} ${problem}`);
  }
}

export function laneName({ queue, priority }: Lane): string {
  return `${String(priority)}:${queue}`;
}
