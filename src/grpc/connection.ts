import { type ChannelCredentials, Metadata, type StatusObject } from "@grpc/grpc-js";
import { BatonError, messageOf } from "../model/errors.js";
import { MIB } from "../model/limits.js";
import type { TraceContext } from "../model/spec.js";
import { type Instant, type Millis, SECOND } from "../model/time.js";
import { Channel } from "./channel.js";
import { MAX_REQUEST_BYTES } from "./messages/size.js";
import { writeApiKey, writeTraceContext } from "./metadata.js";
import { OpenCalls } from "./open-calls.js";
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
  /** Every call that waits has one. It cancels the call, which then rejects with `cancelled`. */
  readonly signal?: AbortSignal;
  readonly traceContext?: TraceContext;
}

export interface Received<Response> {
  readonly message: Response;
  /** Whether a later message has arrived already. */
  readonly more: boolean;
}

type Result<Response> = { readonly response: Response } | { readonly failure: StatusObject };

/** How long a call waits for a connection. It spans more than one try. */
const CONNECT_PATIENCE = 2.5 * SECOND;
const MAX_SENDS = 3;
const CLOSE_GRACE = SECOND;

/** Makes calls to a server. Each has a deadline, and fails with a `BatonError`. */
export class Connection {
  readonly address: string;
  readonly timeout: Millis;
  readonly #channel: Channel;
  readonly #metadata = new Metadata();
  readonly #calls = new OpenCalls();
  #closing: Promise<void> | undefined;

  constructor({ address, credentials, apiKey, timeout }: ConnectionOptions) {
    if (apiKey !== undefined) writeApiKey(this.#metadata, apiKey);
    this.address = address;
    this.timeout = timeout;
    this.#channel = new Channel({ address, credentials, keepalive: timeout });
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
      this.#checkWanted(options.signal);
      const connected = this.#channel.connected || (await this.#connect(options.signal));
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
    signal: AbortSignal,
  ): AsyncGenerator<Received<Response>> {
    const unwanted = (): boolean => signal.aborted || this.closing;
    this.#checkWanted(undefined);
    if (!unwanted() && !this.#channel.connected) await this.#connect(signal);
    if (unwanted()) return;
    const { path, requestSerialize: encode, responseDeserialize: decode } = method;
    const { client, giveBack } = this.#channel.lend();
    const stream = client.makeServerStreamRequest(path, encode, decode, request, this.#metadata.clone());
    // Cancelling reports an error, even after the reader has left.
    stream.on("error", () => undefined);
    const cancel = (): void => this.#channel.cancel(stream);
    const timer = setTimeout(cancel, this.timeout);
    const forget = this.#calls.add({ cancel, signal });
    try {
      const messages: AsyncIterable<Response> = stream;
      for await (const message of messages) {
        clearTimeout(timer);
        if (unwanted()) return;
        yield { message, more: stream.readableLength > 0 };
      }
    } catch (error) {
      if (!unwanted()) throw isStatus(error) ? fromStatus(error, this.address) : error;
    } finally {
      clearTimeout(timer);
      forget();
      cancel();
      giveBack();
    }
  }

  /** Cancels waits and streams at once, and other calls after a moment. */
  close(): Promise<void> {
    return (this.#closing ??= this.#calls.drain(CLOSE_GRACE).then(() => {
      this.#channel.close();
      this.#calls.cancelAll();
    }));
  }

  #checkWanted(signal: AbortSignal | undefined): void {
    if (signal ? this.closing : this.#channel.closed) {
      throw new BatonError("failed_precondition", "this Baton has been closed: connect again");
    }
    if (signal?.aborted) throw new BatonError("cancelled", "the call was cancelled");
  }

  /** If this gives up, the call is sent all the same: it then fails at once, and says why there is no connection. */
  #connect(signal: AbortSignal | undefined): Promise<boolean> {
    const patience = Math.min(CONNECT_PATIENCE, this.timeout / 2);
    return new Promise((resolve) => {
      const forget = this.#calls.add({ cancel: () => resolve(false), signal });
      void this.#channel
        .connect(Date.now() + patience)
        .then(resolve)
        .finally(forget);
    });
  }

  #send<Response>(
    { path, responseDeserialize }: Method<never, Response>,
    bytes: Buffer,
    { deadline, signal, traceContext }: CallOptions & { readonly deadline: Instant },
  ): Promise<Result<Response>> {
    const metadata = this.#metadata.clone();
    if (traceContext) writeTraceContext(metadata, traceContext);
    return new Promise((resolve) => {
      const { client, giveBack } = this.#channel.lend();
      const call = client.makeUnaryRequest(
        path,
        (encoded: Buffer) => encoded,
        responseDeserialize,
        bytes,
        metadata,
        { deadline },
        (failure, response) => {
          forget();
          giveBack();
          if (failure) resolve({ failure });
          else if (response !== undefined) resolve({ response });
        },
      );
      const forget = this.#calls.add({ cancel: () => this.#channel.cancel(call), signal });
    });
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

function isStatus(error: unknown): error is StatusObject {
  return error instanceof Error && "metadata" in error && error.metadata instanceof Metadata;
}
