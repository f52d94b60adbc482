import { setTimeout as delay } from "node:timers/promises";
import { createInbox, MsgHdrsImpl, type Msg, type NatsConnection, type Subscription } from "nats";
import { BusyMap } from "../../model/busy-map.js";
import { BatonError, messageOf, type ErrorCode } from "../../model/errors.js";

/** A request fails after this many seconds. Counting ticks, not time, forgives a stall of this very process. */
const PATIENCE = 6;
const INSIST_EVERY = 250;

/** Skips the client's check of every character of every header, which costs more than the rest of a publish. */
class EncodedHeaders extends MsgHdrsImpl {
  constructor(private readonly lines: string) {
    super();
  }

  override encode(): Uint8Array {
    return Buffer.from(`NATS/1.0\r\n${this.lines}\r\n`, "latin1");
  }
}

export function textOf({ data }: Msg): string {
  return Buffer.from(data.buffer, data.byteOffset, data.length).toString();
}

/** A request was sent and not answered, so it may have taken effect. */
export class Unanswered extends BatonError {}

interface Pending {
  readonly subject: string;
  readonly sentAt: number;
  readonly resolve: (reply: Msg) => void;
  readonly reject: (error: BatonError) => void;
}

/**
 * One unbroken stretch of a connection. Once it has ended nothing more is sent on it, so whatever was learnt through
 * it (revisions, pages, consumers) can never be applied to a server that has since restarted or been wiped.
 *
 * All requests share one inbox and one timer: the client's own `request` is several times slower.
 */
export class Wire {
  private readonly inbox = `${createInbox()}.`;
  private readonly pending = new BusyMap<number, Pending>();
  private readonly subscriptions = new Set<Subscription>();
  private readonly endListeners = new Set<(reason: BatonError) => void>();
  private readonly watchdog: NodeJS.Timeout;
  private lastId = 0;
  private tick = 0;
  private endedBy: BatonError | undefined;

  constructor(
    readonly client: NatsConnection,
    private readonly server: string,
  ) {
    this.subscribe(`${this.inbox}*`, (reply) => {
      const id = Number(reply.subject.slice(this.inbox.length));
      this.pending.get(id)?.resolve(reply);
      this.pending.delete(id);
    });
    this.watchdog = setInterval(() => {
      this.expire();
    }, 1000).unref();
  }

  get ended(): boolean {
    return this.endedBy !== undefined;
  }

  /** `problem` completes a sentence that starts with the server's name. */
  error(code: ErrorCode, problem: string): BatonError {
    return new BatonError(code, `${this.server} ${problem}`);
  }

  /** `headers` is ASCII lines, each ending in CRLF. */
  request(subject: string, data: Uint8Array | string, headers?: string): Promise<Msg> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.send(subject, data, { reply: this.inbox + String(id), headers });
      this.pending.set(id, { subject, sentAt: this.tick, resolve, reject });
    });
  }

  /** Sends a request until it is answered, so it must be safe to repeat. It fails as late as any other. */
  async insist(subject: string, data: string): Promise<Msg> {
    const answered = this.request(subject, data);
    const reply = this.inbox + String(this.lastId);
    for (;;) {
      const answer = await Promise.race([answered, delay(INSIST_EVERY, undefined, { ref: false })]);
      if (answer) return answer;
      this.send(subject, data, { reply });
    }
  }

  send(subject: string, data: Uint8Array | string, options: { reply?: string; headers?: string } = {}): void {
    const headers = options.headers === undefined ? undefined : new EncodedHeaders(options.headers);
    this.use(() => {
      this.client.publish(subject, typeof data === "string" ? Buffer.from(data) : data, { ...options, headers });
    });
  }

  /** Returns a function that unsubscribes. */
  subscribe(subject: string, listener: (message: Msg) => void): () => void {
    const subscription = this.use(() =>
      this.client.subscribe(subject, {
        callback: (error, message) => {
          if (error === null) listener(message);
        },
      }),
    );
    this.subscriptions.add(subscription);
    return () => {
      if (this.subscriptions.delete(subscription)) subscription.unsubscribe();
    };
  }

  /** Returns a function that stops listening. */
  onEnd(listener: (reason: BatonError) => void): () => void {
    this.endListeners.add(listener);
    return () => this.endListeners.delete(listener);
  }

  /** The server has refused to let this user publish or subscribe, which it reports apart from any request. */
  deny({ operation, subject }: { readonly operation: string; readonly subject: string }): void {
    const error = this.error("failed_precondition", `denied ${operation} on ${subject}: grant it to this user`);
    for (const [id, request] of this.pending.entries()) {
      if (request.subject !== subject) continue;
      this.pending.delete(id);
      request.reject(error);
      return;
    }
    // On a connection of the user's, the subject may be one of theirs.
    if (subject.startsWith(this.inbox) || /^(\$JS\.|baton\.)/.test(subject)) this.end(error);
  }

  end(reason: BatonError): void {
    if (this.endedBy) return;
    this.endedBy = reason;
    clearInterval(this.watchdog);
    for (const subscription of this.subscriptions) subscription.unsubscribe();
    this.subscriptions.clear();
    const unanswered = new Unanswered(reason.code, reason.message);
    for (const { reject } of this.pending.values()) reject(unanswered);
    this.pending.clear();
    for (const listener of this.endListeners) listener(reason);
  }

  private use<T>(action: () => T): T {
    if (this.endedBy) throw this.endedBy;
    try {
      return action();
    } catch (error) {
      throw this.error("unavailable", `cannot be used: ${messageOf(error)}`);
    }
  }

  private expire(): void {
    this.tick++;
    const { oldest } = this.pending;
    if (oldest && this.tick - oldest.sentAt > PATIENCE) {
      this.end(this.error("unavailable", `did not answer within ${String(PATIENCE)} s`));
    }
  }
}
