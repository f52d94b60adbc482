import { BatonError } from "../../model/errors.js";
import { SLOTS, type Write, type WriteResult } from "../../ports/store.js";
import { pushMessages } from "./broker.js";
import type { RedisConnection } from "./connection.js";
import { explain, ReplyLost } from "./failures.js";
import { laneName } from "./layout.js";
import { Stamped, type Packable } from "./pack.js";
import { SCRIPTS } from "./scripts.js";

/** Ends the version at the start of a stored record. */
export const STAMP_END = ":";

const REMOVE = true;
const NO_CHANGE = false;
const REMOVE_ATTACHMENTS = SLOTS.map(() => REMOVE);

/** One script call for each partition that the writes touch. */
export async function commit(redis: RedisConnection, writes: readonly Write[]): Promise<WriteResult[]> {
  const outcomes = await redis.layout.scatter(
    writes,
    ({ key }) => key,
    (partition, group) => commitPartition(redis, partition, group),
  );
  const [first] = outcomes;
  if (first instanceof BatonError && outcomes.every((outcome) => outcome instanceof BatonError)) throw first;
  if (!publishesInScript(redis)) {
    const messages = writes.flatMap(({ message }, index) =>
      message && outcomes[index] === "applied" ? [message] : [],
    );
    // The records are stored, so a failure here only delays their tasks until the engine publishes them again.
    await pushMessages(redis, messages, { evenIfFull: true }).catch(() => undefined);
  }
  // The port has no word for one refused write among others. The engine finds out when it reads the record back.
  return outcomes.map((outcome) => (outcome instanceof BatonError ? "unknown" : outcome));
}

/** With several partitions, a lane's messages would come from several scripts, out of order. They follow instead. */
function publishesInScript({ layout }: RedisConnection): boolean {
  return layout.partitions.length === 1;
}

async function commitPartition(
  redis: RedisConnection,
  partition: string,
  writes: readonly Write[],
): Promise<(WriteResult | BatonError)[]> {
  const { layout, replication } = redis;
  const input: Packable[] = [layout.readyChannel];
  for (const write of writes) {
    const { message } = write;
    appendChanges(input, write);
    if (message && publishesInScript(redis)) input.push(laneName(message), message.body);
    else input.push(false, false);
  }

  let letters: string;
  try {
    letters = String(await redis.run({ script: SCRIPTS.commit, partition, input, replication }));
  } catch (error) {
    if (!(error instanceof BatonError)) throw error;
    return writes.map(() => (error instanceof ReplyLost ? "unknown" : error));
  }

  const full = letters.includes("f") && explain(redis.name, new Error("OOM"));
  return Array.from(letters, (letter) => (full && letter === "f" ? full : letter === "a" ? "applied" : "conflict"));
}

/** The fields that commit.lua lists, up to the attachments. What has not changed is left out. */
function appendChanges(input: Packable[], { key, expected, next }: Write): void {
  const moves = expected?.list !== next?.list;
  const join = moves || expected?.rank !== next?.rank ? next?.list : undefined;
  const dueAt = next?.dueAt;
  const attachments = next?.attachments;
  input.push(
    key,
    expected ? expected.version + STAMP_END : false,
    next ? new Stamped(next.version + STAMP_END, next.header) : false,
    moves ? (expected?.list ?? NO_CHANGE) : NO_CHANGE,
    join ?? NO_CHANGE,
    join === undefined ? NO_CHANGE : String(next?.rank),
    dueAt === expected?.dueAt ? NO_CHANGE : dueAt === undefined ? REMOVE : String(dueAt),
  );
  if (!next) input.push(REMOVE_ATTACHMENTS);
  else if (!attachments) input.push(NO_CHANGE);
  else input.push(SLOTS.map((slot) => (attachments[slot] === null ? REMOVE : (attachments[slot] ?? NO_CHANGE))));
}
