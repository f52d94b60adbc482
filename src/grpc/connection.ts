import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import {
  type ChannelCredentials,
  Client,
  type ClientReadableStream,
  connectivityState,
  Metadata,
  type StatusObject,
} from "@grpc/grpc-js";
import { BatonError, messageOf } from "../model/errors.js";
import { MIB } from "../model/limits.js";
import type { TraceContext } from "../model/spec.js";
import { type Millis, SECOND } from "../model/time.js";
import { MAX_REQUEST_BYTES } from "./messages/size.js";
import { writeApiKey, writeTraceContext } from "./metadata.js";
import { fromStatus, isTransportFault } from "./status.js";

/** One entry of a generated service definition. */
export interface Method<Request, Response> {
  readonly path: string;
  readonly requestSerialize: (request: Request) => Buffer;
  readonly responseDeserialize: (bytes: Buffer) => Response;
}

export interface ConnectionOptions {
  readonly address: string;
  readonly credentials: ChannelCredentials;
  readonly apiKey: string | undefined;
  readonly timeout: Millis;
}

export interface CallOptions {
  /** Sending the call twice does no harm, so it is sent again if the connection breaks under it. */
  readonly repeatable?: boolean;
  /** Added to the timeout, for a call that waits or has much to do. */
  readonly extraTime?: Millis;
  /** Cancels the call, which then rejects with `cancelled`. */
  readonly signal?: AbortSignal;
  readonly traceContext?: TraceContext;
}

/** However long a server has been away, it is tried this often. */
const RECONNECT_INTERVAL = SECOND;
/** How long a call waits for a connection. It spans more than one try. */
const CONNECT_PATIENCE = 2.5 * SECOND;
const MAX_SENDS = 3;
const CLOSE_GRACE = SECOND;

/** A channel to a server, on which every call has a deadline and fails with a `BatonError`. */
export class Connection {
  readonly address: string;
  readonly timeout: Millis;
  readonly #client: Client;
  readonly #metadata = new Metadata();
  /** How to cancel each call under way, and whether closing should let it finish. */
  readonly #calls = new Map<() => void, Promise<unknown> | undefined>();
  #closing: Promise<void> | undefined;
  #closed = false;

  constructor({ address, credentials, apiKey, timeout }: ConnectionOptions) {
    if (apiKey !== undefined) writeApiKey(this.#metadata, apiKey);
    this.address = address;
    this.timeout = timeout;
    this.#client = new Client(`dns:${address}`, credentials, {
      "grpc.max_receive_message_length": MAX_REQUEST_BYTES,
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.max_reconnect_backoff_ms": RECONNECT_INTERVAL,
      "grpc.dns_min_time_between_resolutions_ms": RECONNECT_INTERVAL,
      "grpc.keepalive_time_ms": timeout,
      "grpc.keepalive_timeout_ms": timeout,
      // A connection of its own, which closing really closes.
      "grpc.use_local_subchannel_pool": 1,
      // grpc-js would keep a copy of each request, to retry in cases that `repeatable` already covers.
      "grpc.enable_retries": 0,
      "grpc.enable_channelz": 0,
    });
  }

  get closing(): boolean {
    return this.#closing !== undefined;
  }

  /** A function as `request` is asked again for each send. */
  async call<Request extends object, Response>(
    method: Method<Request, Response>,
    request: Request | (() => Request),
    options: CallOptions = {},
  ): Promise<Response> {
    const deadline = Date.now() + this.timeout + (options.extraTime ?? 0);
    for (let sends = 1; ; sends++) {
      const connected = this.#isConnected() || (await this.#connect(options.signal));
      this.#checkWanted(options.signal);
      const bytes = serialize(method, typeof request === "function" ? request() : request);
      const result = await this.#send(method, bytes, { ...options, deadline });
      if ("response" in result) return result.response;
      this.#checkWanted(options.signal);
      const again = options.repeatable && connected && sends < MAX_SENDS && isTransportFault(result.failure);
      if (!again || Date.now() >= deadline) throw fromStatus(result.failure, this.address);
    }
  }

  /** The first message must come within the timeout. Ends quietly when `signal` fires or the connection is closed. */
  async *stream<Request, Response>(
    method: Method<Request, Response>,
    request: Request,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<{ readonly message: Response; readonly more: boolean }> {
    this.#checkWanted(undefined);
    if (!this.#isConnected()) await this.#connect(signal);
    if (signal?.aborted || this.closing) return;
    const { path, requestSerialize, responseDeserialize } = method;
    const metadata = this.#metadata.clone();
    const stream = this.#client.makeServerStreamRequest(path, requestSerialize, responseDeserialize, request, metadata);
    // Cancelling reports an error, even after the reader has left.
    stream.on("error", () => undefined);
    const cancel = (): void => stream.cancel();
    const timer = setTimeout(cancel, this.timeout);
    const forget = this.#track(cancel, signal, undefined);
    try {
      for await (const message of messagesOf(stream)) {
        clearTimeout(timer);
        if (signal?.aborted) return;
        yield { message, more: stream.readableLength > 0 };
      }
    } catch (error) {
      if (!signal?.aborted && !this.closing) throw isStatus(error) ? fromStatus(error, this.address) : error;
    } finally {
      clearTimeout(timer);
      forget();
      cancel();
    }
  }

  /** Cancels waits and streams at once, and other calls after a moment. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    // Adds of this turn are still to be sent.
    await nextTurn();
    for (const [cancel, finished] of this.#calls) if (finished === undefined) cancel();
    const grace = new AbortController();
    const graceOver = sleep(CLOSE_GRACE, undefined, { signal: grace.signal }).then(
      () => grace.abort(),
      () => undefined,
    );
    while (!grace.signal.aborted && [...this.#calls.values()].some(Boolean)) {
      await Promise.race([Promise.all([...this.#calls.values()].filter((call) => call !== undefined)), graceOver]);
      await nextTurn();
    }
    grace.abort();
    this.#closed = true;
    for (const cancel of this.#calls.keys()) cancel();
    this.#client.close();
  }

  #checkWanted(signal: AbortSignal | undefined): void {
    if (this.#closed || (signal && this.closing)) throw new BatonError("cancelled", "the connection has been closed");
    if (signal?.aborted) throw new BatonError("cancelled", "the call was cancelled");
  }

  #isConnected(): boolean {
    return !this.#closed && this.#client.getChannel().getConnectivityState(true) === connectivityState.READY;
  }

  /** A call that is sent without a connection fails at once, and says why there is none. */
  async #connect(signal: AbortSignal | undefined): Promise<boolean> {
    if (this.#closed || signal?.aborted) return false;
    const { promise, resolve } = deferred<boolean>();
    const forget = this.#track(() => resolve(false), signal, signal ? undefined : promise);
    const patience = Math.min(CONNECT_PATIENCE, this.timeout / 2);
    this.#client.waitForReady(Date.now() + patience, (error) => resolve(error === undefined));
    return promise.finally(forget);
  }

  #send<Response>(
    method: Method<never, Response>,
    bytes: Buffer,
    { deadline, signal, traceContext }: CallOptions & { readonly deadline: number },
  ): Promise<{ response: Response } | { failure: StatusObject }> {
    const metadata = this.#metadata.clone();
    if (traceContext) writeTraceContext(metadata, traceContext);
    const { promise, resolve } = deferred<{ response: Response } | { failure: StatusObject }>();
    const { path, responseDeserialize } = method;
    const call = this.#client.makeUnaryRequest(
      path,
      (same: Buffer) => same,
      responseDeserialize,
      bytes,
      metadata,
      { deadline },
      (failure, response) => {
        if (failure) resolve({ failure });
        else if (response !== undefined) resolve({ response });
      },
    );
    return promise.finally(this.#track(() => call.cancel(), signal, signal ? undefined : promise));
  }

  /** Has `cancel` called when `signal` fires or the connection closes, until the function it gives is called. */
  #track(cancel: () => void, signal: AbortSignal | undefined, finished: Promise<unknown> | undefined): () => void {
    this.#calls.set(cancel, finished);
    signal?.addEventListener("abort", cancel);
    return () => {
      this.#calls.delete(cancel);
      signal?.removeEventListener("abort", cancel);
    };
  }
}

function serialize<Request>(method: Method<Request, unknown>, request: Request): Buffer {
  let bytes: Buffer;
  try {
    bytes = method.requestSerialize(request);
  } catch (error) {
    throw new BatonError("invalid_argument", `the request cannot be encoded: ${messageOf(error)}`, { cause: error });
  }
  if (bytes.length <= MAX_REQUEST_BYTES) return bytes;
  const limit = `${MAX_REQUEST_BYTES / MIB} MiB`;
  throw new BatonError(
    "invalid_argument",
    `the request has ${bytes.length} bytes, but a server takes at most ${limit}`,
  );
}

function messagesOf<Message>(stream: ClientReadableStream<Message>): AsyncIterable<Message> {
  return stream;
}

function isStatus(error: unknown): error is StatusObject {
  return error instanceof Error && "metadata" in error && error.metadata instanceof Metadata;
}

function deferred<Value>(): { promise: Promise<Value>; resolve: (value: Value) => void } {
  let settle: ((value: Value) => void) | undefined;
  return { promise: new Promise((resolve) => (settle = resolve)), resolve: (value) => settle?.(value) };
}
