import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startServer, type TestServer } from "./server-process.js";

export type { TestServer };

export interface ServerOptions {
  /** More command-line arguments, which override the defaults. */
  readonly args?: readonly string[] | ((place: { port: number; dir: string }) => string[]);
  /** The text of a configuration file. */
  readonly config?: string;
  /** Another build of the server. */
  readonly program?: string;
}

function extraArgs({ args = [] }: ServerOptions, place: { port: number; dir: string }): readonly string[] {
  return typeof args === "function" ? args(place) : args;
}

/** Written once, because a server may keep state of its own in the file. */
function configFile({ config = "" }: ServerOptions, dir: string): string {
  const path = join(dir, "server.conf");
  if (!existsSync(path)) writeFileSync(path, config);
  return path;
}

/** Append-only, so that what it has answered survives `kill`. It leaves syncing to the system, to spare the disk. */
export function startRedis(options: ServerOptions = {}): Promise<TestServer> {
  return startServer({
    program: options.program ?? "redis-server",
    scheme: "redis",
    ready: /Ready to accept connections|Sentinel ID is/,
    args: ({ port, dir }) => [
      configFile(options, dir),
      ...["--bind", "127.0.0.1", "--port", String(port), "--dir", dir],
      ...["--save", "", "--appendonly", "yes", "--appendfsync", "no"],
      ...extraArgs(options, { port, dir }),
    ],
  });
}

/** With JetStream on. Debian's release syncs the disk for each message that the store removes. */
export function startNats(options: ServerOptions = {}): Promise<TestServer> {
  return startServer({
    program: options.program ?? "nats-server",
    scheme: "nats",
    ready: /Server is ready/,
    shutdown: "INT",
    syncsOften: true,
    args: ({ port, dir }) => [
      ...(options.config === undefined ? [] : ["--config", configFile(options, dir)]),
      ...["--addr", "127.0.0.1", "--port", String(port), "--jetstream", "--store_dir", dir],
      ...extraArgs(options, { port, dir }),
    ],
  });
}
