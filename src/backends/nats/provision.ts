import { setTimeout as delay } from "node:timers/promises";
import { quote } from "../../model/errors.js";
import { Stream, type StreamInfo } from "./jetstream.js";
import { UNREACHED_HISTORY, type StreamSpec } from "./layout.js";
import type { Wire } from "./wire.js";

const FORMAT = 1;
const MIN_MAX_PAYLOAD = 1024 * 1024;
const OLDEST_SERVER = "2.9.0";
/** Before it, two racing compare-and-sets could both win on a cluster, or a crash could lose a whole stream. */
export const OLDEST_REPLICATING_SERVER = "2.10.23";

const DELETION_TAKES = 1000;
const LEADER_POLL = 50;
const LEADER_POLLS = 100;

export interface StreamSettings {
  /** The streams that this backend has used. One of them that is missing has been deleted. */
  readonly provisioned: Set<string>;
  readonly replicas: number;
  readonly warn: (message: string) => void;
}

export function isOlder(version: string, than: string): boolean {
  return version.localeCompare(than, "en", { numeric: true }) < 0;
}

/** Whether the server is of the 2.9 line, whose files can come back wrong after it is killed. */
export function recoversBadly({ client }: Wire): boolean {
  return isOlder(client.info?.version ?? "", "2.10.0");
}

function checkServer(wire: Wire, replicas: number): void {
  const { info } = wire.client;
  if (!info) throw wire.error("unavailable", "is not connected");
  const refuse = (problem: string): Error => wire.error("failed_precondition", problem);
  if (isOlder(info.version, OLDEST_SERVER)) throw refuse(`is version ${info.version}: Baton needs ${OLDEST_SERVER}`);
  if (!info.jetstream && !info.cluster) throw refuse("has JetStream turned off: start nats-server with -js");
  if (info.max_payload < MIN_MAX_PAYLOAD) {
    throw refuse(`has a max_payload of ${String(info.max_payload)} bytes: raise it to the default of 1 MiB`);
  }
  if (replicas > 1 && isOlder(info.version, OLDEST_REPLICATING_SERVER)) {
    throw refuse(
      `is version ${info.version}, which can lose writes with replicas=${String(replicas)}: ` +
        `upgrade it to ${OLDEST_REPLICATING_SERVER} or later`,
    );
  }
}

function checkFormat(stream: Stream, { config }: StreamInfo): void {
  const format = /^Baton format (\d+)$/.exec(config.description ?? "")?.[1];
  if (format === String(FORMAT)) return;
  throw stream.wire.error(
    "failed_precondition",
    format === undefined
      ? `has a stream ${quote(stream.name)} that Baton did not make: choose another namespace`
      : `holds ${stream.name} in format ${format}, newer than this Baton's format ${String(FORMAT)}: upgrade Baton`,
  );
}

function risks({ config }: StreamInfo, replicas: number): string[] {
  return [
    config.storage === "memory" && "is kept in memory, so a restart loses tasks",
    config.max_age > 0 && "has a max_age, which drops tasks that still wait",
    config.discard === "old" && "discards old messages at its limits, which loses tasks",
    config.max_msgs_per_subject > 0 &&
      config.max_msgs_per_subject < UNREACHED_HISTORY &&
      "limits the messages on a subject, which can lose tasks",
    config.num_replicas < replicas &&
      `has ${String(config.num_replicas)} of the ${String(replicas)} replicas asked for`,
  ].filter((risk) => risk !== false);
}

/** On a cluster a stream exists before it has a leader to take writes. A message that it must refuse finds out when. */
async function awaitLeader(wire: Wire, { name, subjects }: StreamSpec): Promise<void> {
  const subject = (subjects[0] ?? "").replaceAll(/[*>]/g, "probe");
  for (let poll = 0; poll < LEADER_POLLS; poll++) {
    const reply = await wire.request(subject, "", "Nats-Expected-Stream: none\r\n");
    if (reply.data.length > 0) return;
    await delay(LEADER_POLL);
  }
  throw wire.error("unavailable", `has no leader for the stream ${name}`);
}

/** A 2.9 server reports a stream gone before it has removed its folder, which would take a new stream's files too. */
async function findSettled(stream: Stream, { provisioned }: StreamSettings): Promise<StreamInfo | undefined> {
  const info = await stream.find();
  if (info || !provisioned.has(stream.name) || !recoversBadly(stream.wire)) return info;
  await delay(DELETION_TAKES);
  return stream.find();
}

/** Makes the stream if it is missing. One that exists is only checked. */
export async function provision(wire: Wire, spec: StreamSpec, settings: StreamSettings): Promise<Stream> {
  checkServer(wire, settings.replicas);
  const stream = new Stream(wire, spec.name);
  // A stream that is made again counts from 1, so nothing that was learnt of the old one may be used on it.
  const unsubscribe = wire.subscribe(`$JS.EVENT.ADVISORY.STREAM.DELETED.${spec.name}`, () => {
    wire.end(wire.error("unavailable", `has lost the stream ${spec.name}, which will be made again`));
  });
  try {
    const info =
      (await findSettled(stream, settings)) ??
      (await stream.create({
        ...spec,
        description: `Baton format ${String(FORMAT)}`,
        storage: "file",
        discard: "new",
        num_replicas: settings.replicas,
      }));
    checkFormat(stream, info);
    settings.provisioned.add(spec.name);
    checkServer(wire, info.config.num_replicas);
    if (wire.client.info?.cluster) await awaitLeader(wire, spec);
    for (const risk of risks(info, settings.replicas)) settings.warn(`the NATS stream ${spec.name} ${risk}`);
    return stream;
  } catch (error) {
    unsubscribe();
    throw error;
  }
}
