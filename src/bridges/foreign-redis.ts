import { Link } from "../backends/redis/link.js";
import { type RedisClient, type RedisTarget, targetOfUrl } from "../backends/redis/target.js";
import { badUrl } from "../backends/url.js";

export interface ScriptCall {
  readonly script: string;
  readonly keys: readonly string[];
  readonly args: readonly (string | number | Buffer)[];
}

/** Checks the URL of a Redis that holds another queue's jobs. */
export function foreignTarget(url: string): RedisTarget {
  if (!/^rediss?(\+sentinel)?:\/\//i.test(url)) {
    throw badUrl(url, "must start with redis://, rediss:// or redis+sentinel://, for a bridge");
  }
  const target = targetOfUrl(url);
  if (target.replicas > 0) throw badUrl(url, "has the option replicas, which a bridge does not take");
  return target;
}

/** A Redis that holds another queue's jobs. It reconnects by itself, and never sends a command twice. */
export class ForeignRedis {
  readonly #target: RedisTarget;
  readonly #commands: Link;
  readonly #listeners: Link[] = [];

  constructor(target: RedisTarget) {
    this.#target = target;
    this.#commands = new Link(target, {
      // The driver carries on in database 0 when the one that was asked for does not exist.
      prepare: async (client) => target.database !== 0 && client.select(target.database),
      heartbeat: (client) => client.ping(),
    });
  }

  call<T>(work: (client: RedisClient) => Promise<T>): Promise<T> {
    return this.#commands.call(work);
  }

  /** Strings in the reply are buffers. */
  run({ script, keys, args }: ScriptCall): Promise<unknown> {
    return this.call((client) => client.callBuffer("eval", [script, keys.length, ...keys, ...args]));
  }

  /** Calls back with a channel when it has a message, and whenever it may have had one that was missed. */
  listen(channels: readonly string[], hear: (channel: string) => void): void {
    const subscribe = (client: RedisClient): Promise<unknown> => client.subscribe(...channels);
    const prepare = async (client: RedisClient): Promise<void> => {
      client.on("message", hear);
      await subscribe(client);
      for (const channel of channels) hear(channel);
    };
    this.#listeners.push(new Link(this.#target, { prepare, heartbeat: subscribe }));
  }

  close(): void {
    for (const link of [this.#commands, ...this.#listeners]) link.close();
  }
}
