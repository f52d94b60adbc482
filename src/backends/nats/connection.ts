import { connect, Events, NatsError, type ConnectionOptions, type NatsConnection } from "nats";
import { BatonError, messageOf } from "../../model/errors.js";
import type { Address } from "./address.js";
import { textOf, Wire } from "./wire.js";

const REDIAL_DELAY = 250;

const CLIENT_OPTIONS: ConnectionOptions = {
  name: "baton",
  timeout: 4000,
  // The client's own reconnection forgets for good any host that was down when it first connected.
  reconnect: false,
  pingInterval: 2000,
  maxPingOut: 3,
};

function explain(server: string, error: unknown): BatonError {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  const cause = messageOf(error instanceof NatsError ? (error.chainedError ?? error) : error);
  if (/^AUTH/.test(code)) {
    return new BatonError(
      "failed_precondition",
      `${server} refused the credentials: check the user, password or token`,
    );
  }
  if (code === "SERVER_OPT_NA") {
    return new BatonError("failed_precondition", `${server} does not offer TLS: turn it on there, or off in the URL`);
  }
  if (/TLS|SSL|CERT|UNABLE_TO_/.test(code)) {
    return new BatonError(
      "failed_precondition",
      `${server} failed the TLS handshake (${code}): check ca, cert and key`,
    );
  }
  return new BatonError("unavailable", `${server} cannot be reached: ${cause.replaceAll(/\s+/g, " ")}`);
}

/** Keeps a connection up until it is closed, and hands out a `Wire` whenever it is. */
export class Connection {
  private readonly server: string;
  private readonly firstAttempt: Promise<void>;
  private abandonFirstAttempt: (() => void) | undefined;
  private client: NatsConnection | undefined;
  private current: Wire | undefined;
  /** Why there is no connection, while there is none. */
  private failure: BatonError | undefined;
  private redial: NodeJS.Timeout | undefined;
  private closed = false;
  /** The nodes that the cluster last said it has. */
  private discovered: readonly string[] = [];
  private readonly standing = new Set<(client: NatsConnection) => void>();
  private readonly cleanUps: (() => void)[] = [];

  constructor(private readonly target: Address | { readonly borrowed: NatsConnection }) {
    if ("borrowed" in target) {
      this.server = `NATS at ${target.borrowed.getServer() || "the given connection"}`;
      this.firstAttempt = Promise.resolve();
      this.adopt(target.borrowed);
    } else {
      this.server = `NATS at ${target.servers.join()}`;
      this.firstAttempt = new Promise((resolve) => {
        this.abandonFirstAttempt = resolve;
        void this.dial(target).then(resolve);
      });
    }
  }

  /** Waits for the first attempt to connect, and for no later one. */
  async wire(): Promise<Wire> {
    await this.firstAttempt;
    if (this.failure) throw this.failure;
    if (!this.client || this.client.isClosed()) throw new BatonError("unavailable", `${this.server} is not connected`);
    if (!this.current || this.current.ended) this.current = new Wire(this.client, this.server);
    return this.current;
  }

  /** Hears lines of text on `subject`, across reconnections, until the connection is closed. */
  listen(subject: string, listener: (line: string) => void): void {
    const subscribe = (client: NatsConnection): void => {
      if (client.isClosed() || client.isDraining()) return;
      const subscription = client.subscribe(subject, {
        callback: (error, message) => {
          if (error === null) for (const line of textOf(message).split("\n")) listener(line);
        },
      });
      this.cleanUps.push(() => {
        subscription.unsubscribe();
      });
    };
    this.standing.add(subscribe);
    if (this.client) subscribe(this.client);
  }

  async close(): Promise<void> {
    this.lose(new BatonError("unavailable", `the connection to ${this.server} was closed`));
    this.closed = true;
    clearTimeout(this.redial);
    this.abandonFirstAttempt?.();
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
    if (!("borrowed" in this.target)) await this.client?.close();
  }

  private async dial(address: Address): Promise<void> {
    try {
      const servers = [...new Set([...address.servers, ...this.discovered])];
      const client = await connect({ ...CLIENT_OPTIONS, ...address.options, servers });
      if (this.closed) await client.close();
      else this.adopt(client);
    } catch (error) {
      this.startOver(error);
    }
  }

  /** A connection of the user's is left to reconnect by itself. */
  private startOver(error: unknown): void {
    const { target } = this;
    this.lose(explain(this.server, error));
    if (this.closed || "borrowed" in target) return;
    this.redial = setTimeout(() => void this.dial(target), REDIAL_DELAY);
  }

  private adopt(client: NatsConnection): void {
    this.client = client;
    this.failure = undefined;
    this.discovered = client.info?.connect_urls ?? [];
    this.cleanUps.length = 0;
    for (const subscribe of this.standing) subscribe(client);
    void this.follow(client);
    void client.closed().then((error) => {
      this.startOver(error ?? "the connection was closed");
    });
  }

  private async follow(client: NatsConnection): Promise<void> {
    for await (const { type, permissionContext } of client.status()) {
      if (this.closed) return;
      if (type === Events.Disconnect) this.lose(explain(this.server, "the connection was lost"));
      else if (type === Events.Reconnect) this.failure = undefined;
      else if (type === Events.Update) this.discovered = client.info?.connect_urls ?? this.discovered;
      else if (permissionContext) this.current?.deny(permissionContext);
    }
  }

  private lose(reason: BatonError): void {
    if (this.closed) return;
    this.failure = reason;
    this.current?.end(reason);
  }
}
