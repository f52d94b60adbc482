import { type ChannelCredentials, Client, connectivityState } from "@grpc/grpc-js";
import { type Instant, type Millis, SECOND } from "../model/time.js";
import { MAX_REQUEST_BYTES } from "./messages/size.js";

export interface ChannelOptions {
  readonly address: string;
  readonly credentials: ChannelCredentials;
  /** A connection is pinged this often while it has calls, and dropped if the answer takes as long again. */
  readonly keepalive: Millis;
}

/** However long a server has been away, it is tried this often. */
const RECONNECT_INTERVAL = SECOND;

/** Node's HTTP/2 server takes 1,000 cancelled calls in quick succession for an attack, and ends the connection. */
const CANCELS_PER_CONNECTION = 500;

/** The way to a server, and the settings that keep it usable. */
export class Channel {
  readonly #options: ChannelOptions;
  /** How many calls are open on each client that has any. */
  readonly #loans = new Map<Client, number>();
  #client: Client;
  #cancels = 0;
  #closed = false;

  constructor(options: ChannelOptions) {
    this.#options = options;
    this.#client = open(options);
  }

  /** The client for one call, to be given back once, when that has ended. */
  lend(): { readonly client: Client; readonly giveBack: () => void } {
    const client = this.#client;
    this.#loans.set(client, (this.#loans.get(client) ?? 0) + 1);
    const giveBack = (): void => {
      const left = (this.#loans.get(client) ?? 1) - 1;
      if (left > 0) return void this.#loans.set(client, left);
      this.#loans.delete(client);
      if (client !== this.#client) client.close();
    };
    return { client, giveBack };
  }

  /** Starts connecting if it is not. */
  get connected(): boolean {
    return !this.#closed && this.#client.getChannel().getConnectivityState(true) === connectivityState.READY;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Whether there is a connection by `deadline`. grpc-js's own `waitForReady` would revive a closed channel. */
  async connect(deadline: Instant): Promise<boolean> {
    while (!this.#closed && !this.connected && Date.now() < deadline) {
      const channel = this.#client.getChannel();
      const state = channel.getConnectivityState(false);
      await new Promise((resolve) => channel.watchConnectivityState(state, deadline, resolve));
    }
    return this.connected;
  }

  /** Moves to a new connection before too many have been cancelled on this one, whose other calls run to their end. */
  cancel(call: { cancel(): void }): void {
    call.cancel();
    if (++this.#cancels < CANCELS_PER_CONNECTION || this.#closed) return;
    const worn = this.#client;
    this.#client = open(this.#options);
    this.#cancels = 0;
    // A connection that is closing fails its next keepalive ping, and with it every call that it still has.
    if (!this.#loans.has(worn)) worn.close();
  }

  close(): void {
    this.#closed = true;
    for (const client of new Set([this.#client, ...this.#loans.keys()])) client.close();
  }
}

function open({ address, credentials, keepalive }: ChannelOptions): Client {
  return new Client(`dns:${address}`, credentials, {
    "grpc.max_receive_message_length": MAX_REQUEST_BYTES,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": RECONNECT_INTERVAL,
    "grpc.dns_min_time_between_resolutions_ms": RECONNECT_INTERVAL,
    "grpc.keepalive_time_ms": keepalive,
    "grpc.keepalive_timeout_ms": keepalive,
    // A connection of its own, which closing really closes.
    "grpc.use_local_subchannel_pool": 1,
    // grpc-js would keep a copy of each request, for retries that the caller makes anyway.
    "grpc.enable_retries": 0,
    "grpc.enable_channelz": 0,
  });
}
