import type { Msg } from "nats";
import type { BatonError } from "../../model/errors.js";
import { textOf, type Wire } from "./wire.js";

/** The server's numbers for the refusals that callers expect. */
const WRONG_LAST_SEQUENCE = [10071, 10164];
const NO_SUCH_MESSAGE = [10037, 10043];
/** For any reason, of which one is that the message is gone already. */
const NOT_REMOVED = 10057;
const DUPLICATE_UNDER_WAY = 10158;
const NO_SUCH_STREAM = 10059;
const NO_SUCH_CONSUMER = 10014;
const FULL = [10002, 10023, 10026, 10027, 10028, 10047, 10077];
const NOT_ENABLED = [10039, 10076];

/** The most API calls in flight. The server drops a client with 64 MiB unread, and one answer can be 700 KiB. */
const WINDOW = 80;
/** A removal's answer is small. But the server drops all its clients' API calls once 10,000 are waiting. */
const BULK_WINDOW = 500;

interface Refusal {
  readonly code: number;
  readonly err_code: number;
  readonly description: string;
}

type Answer<T> = T & { readonly error?: Refusal };

export interface StreamInfo {
  readonly created: string;
  readonly config: {
    readonly description?: string;
    readonly storage: string;
    readonly num_replicas: number;
    readonly max_age: number;
    readonly max_msgs_per_subject: number;
    readonly discard: string;
  };
  readonly state: {
    readonly first_seq: number;
    readonly last_seq: number;
    readonly subjects?: Readonly<Record<string, number>>;
  };
}

export interface StoredMessage {
  readonly subject: string;
  readonly seq: number;
  /** Both in base64. */
  readonly hdrs?: string;
  readonly data?: string;
}

interface ConsumerInfo {
  readonly num_pending: number;
  readonly num_ack_pending: number;
}

interface AccountInfo {
  readonly storage: number;
  /** Negative for no limit, and 0 where the limits are set by tier. */
  readonly limits: { readonly max_storage: number };
}

interface Receipt {
  readonly seq: number;
  readonly duplicate?: boolean;
}

/** The calls that Baton makes on one stream. */
export class Stream {
  private inFlight = 0;
  private waiting: (() => void)[] = [];
  private served = 0;

  constructor(
    readonly wire: Wire,
    readonly name: string,
  ) {}

  /** `undefined` if there is no such stream. */
  async find(): Promise<StreamInfo | undefined> {
    const answer = await this.askUntilLed<StreamInfo>(`STREAM.INFO.${this.name}`, {});
    return answer.error?.err_code === NO_SUCH_STREAM ? undefined : this.accept(answer);
  }

  async create(config: object): Promise<StreamInfo> {
    const answer = await this.askUntilLed<StreamInfo>(`STREAM.CREATE.${this.name}`, config);
    // Another process may have got there first, with other settings.
    return (answer.error ? await this.find() : undefined) ?? this.accept(answer);
  }

  /** With `subjects`, a wildcard, it counts the messages on each subject that matches. */
  async info(subjects?: string): Promise<StreamInfo> {
    return this.accept(await this.ask<StreamInfo>(`STREAM.INFO.${this.name}`, { subjects_filter: subjects }));
  }

  /** The bytes that all of the account's streams hold on disk, and may hold. */
  async accountUsage(): Promise<{ used: number; limit: number }> {
    const { storage, limits } = this.accept(await this.askUntilLed<AccountInfo>("INFO", ""));
    return { used: storage, limit: limits.max_storage > 0 ? limits.max_storage : Infinity };
  }

  async append(subject: string, data: Uint8Array | string, headers?: string): Promise<number> {
    return this.accept(this.parse<Receipt>(await this.wire.request(subject, data, headers))).seq;
  }

  /** Appends an empty message, unless one with this id came within the stream's duplicate window. */
  async appendOnce(subject: string, id: number): Promise<number | undefined> {
    const answer = this.parse<Receipt>(await this.wire.request(subject, "", `Nats-Msg-Id: ${String(id)}\r\n`));
    return answer.duplicate || answer.error?.err_code === DUPLICATE_UNDER_WAY ? undefined : this.accept(answer).seq;
  }

  /** Appends only if the last message on the subject has the sequence `after`, or there is none and `after` is 0. */
  async replace(message: {
    subject: string;
    after: number;
    data: Uint8Array | string;
    headers?: string;
  }): Promise<number | undefined> {
    const headers = `Nats-Expected-Last-Subject-Sequence: ${String(message.after)}\r\n${message.headers ?? ""}`;
    const answer = this.parse<Receipt>(await this.wire.request(message.subject, message.data, headers));
    return answer.error && WRONG_LAST_SEQUENCE.includes(answer.error.err_code) ? undefined : this.accept(answer).seq;
  }

  /** Answered by the stream's leader. A direct get could be answered by a replica that is behind. */
  async get(which: { seq: number } | { last_by_subj: string }): Promise<StoredMessage | undefined> {
    const answer = await this.ask<{ message: StoredMessage }>(`STREAM.MSG.GET.${this.name}`, which);
    return answer.error && NO_SUCH_MESSAGE.includes(answer.error.err_code) ? undefined : this.accept(answer).message;
  }

  /**
   * Safe to repeat. Goes a few at a time, so that reads need not queue behind a long list. `bulk` sends hundreds in each
   * round trip, as writers do, and is for work that few processes do at once.
   */
  async remove(sequences: readonly number[], { erase = false, bulk = false } = {}): Promise<void> {
    const window = bulk ? BULK_WINDOW : WINDOW / 2;
    const call = `STREAM.MSG.DELETE.${this.name}`;
    for (let start = 0; start < sequences.length; start += window) {
      const removals = sequences.slice(start, start + window).map(async (seq) => {
        const body = { seq, no_erase: !erase };
        const answer = await (bulk ? this.askAtOnce<object>(call, body) : this.ask<object>(call, body));
        if (answer.error && !(await this.isGone(seq, answer.error))) this.accept(answer);
      });
      await Promise.all(removals);
    }
  }

  async removeBefore(seq: number): Promise<void> {
    if (seq > 1) this.accept(await this.ask<object>(`STREAM.PURGE.${this.name}`, { seq }));
  }

  /** Safe to repeat with the same settings. Answers with the consumer's name. */
  async addConsumer(config: { readonly durable_name?: string; readonly [setting: string]: unknown }): Promise<string> {
    const { durable_name: durable } = config;
    const call = durable ? `CONSUMER.DURABLE.CREATE.${this.name}.${durable}` : `CONSUMER.CREATE.${this.name}`;
    return this.accept(await this.ask<{ name: string }>(call, { stream_name: this.name, config })).name;
  }

  /** How many messages a consumer has yet to deliver, or to hear back about. `undefined` if there is no such consumer. */
  async outstanding(consumer: string): Promise<number | undefined> {
    const answer = await this.ask<ConsumerInfo>(`CONSUMER.INFO.${this.name}.${consumer}`, "");
    if (answer.error?.err_code === NO_SUCH_CONSUMER) return undefined;
    const info = this.accept(answer);
    return info.num_pending + info.num_ack_pending;
  }

  /** Does not report a refusal: every consumer of ours also expires by itself. */
  async removeConsumer(name: string): Promise<void> {
    await this.ask<object>(`CONSUMER.DELETE.${this.name}.${name}`, "");
  }

  private async isGone(seq: number, { err_code: number, description }: Refusal): Promise<boolean> {
    if (number !== NOT_REMOVED) return NO_SUCH_MESSAGE.includes(number);
    return description === "no message found" || !(await this.get({ seq }));
  }

  /** A cluster says nothing while it has no leader, or while another process is making the stream. */
  private async askUntilLed<T>(call: string, body: object | ""): Promise<Answer<T>> {
    if (!this.wire.client.info?.cluster) return this.ask(call, body);
    return this.parse(await this.wire.insist(`$JS.API.${call}`, body && JSON.stringify(body)));
  }

  private async ask<T>(call: string, body: object | ""): Promise<Answer<T>> {
    if (this.inFlight < WINDOW) this.inFlight++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await this.askAtOnce<T>(call, body);
    } finally {
      this.serveNext();
    }
  }

  private async askAtOnce<T>(call: string, body: object | ""): Promise<Answer<T>> {
    return this.parse<T>(await this.wire.request(`$JS.API.${call}`, body && JSON.stringify(body)));
  }

  private serveNext(): void {
    const next = this.waiting[this.served];
    if (!next) {
      this.inFlight--;
      return;
    }
    if (++this.served * 2 > this.waiting.length) {
      this.waiting = this.waiting.slice(this.served);
      this.served = 0;
    }
    next();
  }

  private parse<T>(reply: Msg): Answer<T> {
    if (reply.data.length > 0) return JSON.parse(textOf(reply)) as Answer<T>;
    throw this.startOver(`has nothing that answers for the stream ${this.name}: is JetStream on (nats-server -js)?`);
  }

  private accept<T>(answer: Answer<T>): T {
    if (!answer.error) return answer;
    const { code, err_code: number, description } = answer.error;
    if (number === NO_SUCH_STREAM) throw this.startOver(`has lost the stream ${this.name}, which will be made again`);
    if (FULL.includes(number)) {
      throw this.wire.error("resource_exhausted", `is full (${description}): raise its JetStream limits`);
    }
    const lasting = code < 500 || NOT_ENABLED.includes(number);
    throw this.wire.error(
      lasting ? "failed_precondition" : "unavailable",
      `refused a call on ${this.name}: ${description}`,
    );
  }

  /** Ends the wire, so that the next call looks for the streams afresh. */
  private startOver(problem: string): BatonError {
    const error = this.wire.error("unavailable", problem);
    this.wire.end(error);
    return error;
  }
}
