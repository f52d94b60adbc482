import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { listenOnLoopback } from "./ports.js";

export interface TestProxy {
  readonly port: number;
  /** The target's URL, through the proxy. */
  readonly url: string;
  /** How many connections are open. */
  connections(): number;
  /** Resets every connection, and each new one, until `heal`. */
  cut(): void;
  /** Silently holds traffic on every connection, and each new one, until `heal`. With "replies", requests still pass. */
  stall(what?: "all" | "replies"): void;
  /** Silences today's connections for good, as a firewall that forgot them would. New ones work. */
  blackhole(): void;
  /** Lets new connections through, and delivers what was held. */
  heal(): void;
  stop(): Promise<void>;
}

interface Link {
  readonly client: Socket;
  readonly server: Socket;
  lost: boolean;
}

/** A TCP proxy on loopback, in front of a server that the test started there. */
export async function startProxy(target: { readonly port: number; readonly url?: string }): Promise<TestProxy> {
  const links = new Set<Link>();
  let mode: "open" | "cut" | "all" | "replies" = "open";

  const steer = ({ client, server, lost }: Link): void => {
    client.unpipe(server);
    server.unpipe(client);
    if (mode === "cut") client.destroy();
    // Reading and dropping lets the proxy see the client hang up.
    else if (lost) client.resume();
    else {
      if (mode !== "all") client.pipe(server);
      if (mode === "open") server.pipe(client);
    }
  };
  const enter = (next: typeof mode): void => {
    mode = next;
    links.forEach(steer);
  };

  const listener = createServer({ noDelay: true }, (client) => {
    if (mode === "cut") return void client.destroy();
    const link = { client, server: connect({ host: "127.0.0.1", port: target.port, noDelay: true }), lost: false };
    links.add(link);
    client.on("error", () => undefined);
    client.on("close", () => {
      links.delete(link);
      link.server.destroy();
    });
    link.server.on("error", () => client.destroy());
    steer(link);
  });
  const port = await listenOnLoopback(listener);

  return {
    port,
    url: target.url?.replace(`:${String(target.port)}`, `:${String(port)}`) ?? `tcp://127.0.0.1:${String(port)}`,
    connections: () => links.size,
    cut: () => enter("cut"),
    stall: (what = "all") => enter(what),
    heal: () => enter("open"),
    blackhole() {
      for (const link of links) link.lost = true;
      enter("open");
    },
    async stop() {
      enter("cut");
      if (listener.listening) await once(listener.close(), "close");
    },
  };
}
