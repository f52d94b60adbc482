import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { BatonError, messageOf } from "../../model/errors.js";
import type { Millis } from "../../model/time.js";
import { ReplyLost } from "./failures.js";
import { pack, type Packable } from "./pack.js";
import type { RedisClient } from "./target.js";

export interface Script {
  readonly source: string;
  readonly sha: string;
}

function load(name: string): Script {
  const read = (file: string): string => readFileSync(new URL(`lua/${file}.lua`, import.meta.url), "utf8");
  const source = `${read("prelude")}\n${read(name)}`;
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

export const SCRIPTS = {
  commit: load("commit"),
  count: load("count"),
  depth: load("depth"),
  format: load("format"),
  get: load("get"),
  page: load("page"),
  push: load("push"),
  take: load("take"),
  touch: load("touch"),
};

export interface Replication {
  readonly replicas: number;
  readonly timeout: Millis;
}

export interface ScriptCall {
  readonly script: Script;
  /** The prefix of the partition's keys. */
  readonly partition: string;
  readonly input: readonly Packable[];
  /** Answer only once this many replicas have the script's writes. */
  readonly replication?: Replication;
}

/** Strings in the reply are buffers. */
export function runScript(
  client: RedisClient,
  { script, partition, input, replication }: ScriptCall,
): Promise<unknown> {
  const packed = pack(input);
  const send = (command: string, body: string): Promise<unknown> => {
    const args = [body, "1", partition, packed];
    return replication ? sendReplicated(client, { command, args }, replication) : client.callBuffer(command, args);
  };
  return send("evalsha", script.sha).catch((error: unknown) => {
    if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
    return send("eval", script.source);
  });
}

/** WAIT covers only its own connection, and a pipeline is what keeps the two together on Cluster. */
async function sendReplicated(
  client: RedisClient,
  { command, args }: { readonly command: string; readonly args: (string | Buffer)[] },
  { replicas, timeout }: Replication,
): Promise<unknown> {
  const [ran, waited] = (await client.pipeline().callBuffer(command, args).wait(replicas, timeout).exec()) ?? [];
  if (ran?.[0]) throw ran[0];
  if (waited?.[0]) throw new ReplyLost(`could not wait for its replicas: ${waited[0].message}`);
  const reached = Number(waited?.[1]);
  if (reached >= replicas) return ran?.[1];
  throw new ReplyLost(`has ${String(reached)} replicas in step, and the URL asks for ${String(replicas)}`);
}

/** The items of a reply that is an array. */
export function itemsOf(reply: unknown): readonly unknown[] {
  if (Array.isArray(reply)) return reply;
  throw new BatonError("internal", "Redis answered a script with something other than a list");
}
