// Where a server or a worker listens, and whom it lets in.
import type { Command } from "commander";
import { parseAddress } from "../../../src/model/address.js";
import type { Listening } from "../../listeners.js";

export const DEFAULT_HTTP = "127.0.0.1:8080";

export interface ListeningFlags {
  readonly http?: string;
  readonly allowHosts?: string;
}

export function addListeningFlags(command: Command, httpDefault: string): void {
  command
    .optionsGroup("Listening:")
    .option("--http <host:port>", 'where the HTTP API, the dashboard and metrics are served, or "off"', httpDefault)
    .option("--allow-hosts <names>", "without keys, the host names that HTTP answers to besides localhost");
}

export function listeningOf(flags: ListeningFlags): Listening {
  const http = flags.http === "off" ? undefined : flags.http;
  if (http !== undefined) parseAddress(http, "--http");
  return { http, hosts: flags.allowHosts?.split(",").map((name) => name.trim()) };
}
