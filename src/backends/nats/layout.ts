import { createHash, randomBytes } from "node:crypto";
import type { Lane } from "../../ports/broker.js";
import type { Key } from "../../ports/store.js";

export interface StreamSpec {
  readonly name: string;
  readonly subjects: readonly string[];
  readonly [setting: string]: unknown;
}

/**
 * The server must never be the one to trim a key's history. After a crash, 2.9 counts messages that are gone and trims
 * the newest, and later versions bring back what they trimmed. A KV bucket needs a limit, so it gets one out of reach.
 */
export const UNREACHED_HISTORY = 1_000_000;

/** Any text as one token of a subject. */
function toToken(text: string): string {
  return Buffer.from(text).toString("base64url");
}

function fromToken(token: string): string {
  return Buffer.from(token, "base64url").toString();
}

/** The streams and subjects of one namespace. */
export class Layout {
  /** A KV bucket of records and the chunks of their attachments. */
  readonly records: StreamSpec;
  /** Due times, lists and counts, all derived from `records`. */
  readonly index: StreamSpec;
  /** The broker's work queue. */
  readonly ready: StreamSpec;

  private readonly root: string;
  private readonly bucket: string;

  constructor(namespace: string) {
    this.root = `baton.${namespace}`;
    this.bucket = `$KV.baton_${namespace}`;
    this.records = {
      name: `KV_baton_${namespace}`,
      subjects: [`${this.bucket}.>`],
      max_msgs_per_subject: UNREACHED_HISTORY,
    };
    this.index = { name: `baton_${namespace}_index`, subjects: [`${this.root}.index.*`], duplicate_window: 1e9 };
    this.ready = { name: `baton_${namespace}_ready`, subjects: [`${this.root}.ready.*.*`], retention: "workqueue" };
  }

  get hints(): string {
    return `${this.root}.hints`;
  }

  get wakeUps(): string {
    return `${this.root}.wake`;
  }

  record(key: Key): string {
    return `${this.bucket}.record.${toToken(key)}`;
  }

  keyOf(recordSubject: string): Key {
    return fromToken(recordSubject.slice(recordSubject.lastIndexOf(".") + 1));
  }

  newChunk(): string {
    return `${this.bucket}.chunk.${randomBytes(12).toString("base64url")}`;
  }

  indexPart(part: "head" | "page" | "claim"): string {
    return `${this.root}.index.${part}`;
  }

  lane({ queue, priority }: Lane): string {
    return `${this.root}.ready.${toToken(queue)}.${String(priority)}`;
  }

  /** One wildcard that covers every lane of these queues, and perhaps others. */
  lanesOf(queues: readonly string[]): string {
    const [first = ""] = queues;
    return `${this.root}.ready.${queues.every((queue) => queue === first) ? toToken(first) : "*"}.*`;
  }

  /** Hashed, because a consumer's name is short and is a folder's name on the server. */
  consumer(lane: Lane): string {
    return `${createHash("sha256").update(lane.queue).digest("hex").slice(0, 32)}_${String(lane.priority)}`;
  }
}
