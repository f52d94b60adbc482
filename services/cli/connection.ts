import type { Command } from "commander";
import type { Api } from "../../src/api/api.js";
import type { OpenOptions } from "../../src/client/open.js";
import { BatonError, hasCode } from "../../src/model/errors.js";
import type { Logger } from "../../src/ports/logger.js";
import { addCredentialFlags, clientTlsOf, type CredentialFlags } from "./flags/credentials.js";
import { note } from "./output/terminal.js";

export const DEFAULT_SERVER = "127.0.0.1:50051";

export interface BackendFlags {
  readonly backend?: string;
  readonly broker?: string;
  readonly store?: string;
  readonly namespace?: string;
}

export interface ConnectionFlags extends BackendFlags, CredentialFlags {
  readonly server?: string;
}

export interface ClientFlags extends ConnectionFlags {
  readonly json?: boolean;
}

export function addBackendFlags(command: Command): void {
  command
    .optionsGroup("Connection:")
    .option("--backend <url>", "broker and store in one, such as redis://localhost:6379 or sqlite:tasks.db")
    .option("--broker <url>", "the broker, where it is not the store")
    .option("--store <url>", "the store, where it is not the broker")
    .option("--namespace <name>", "keeps deployments apart on one backend");
}

export function addConnectionFlags(command: Command, serverDefault?: string): void {
  const description = `the Baton server${serverDefault ? `; default ${serverDefault}, unless a backend is given` : ""}`;
  command.optionsGroup("Connection:").option("--server <host:port>", description);
  addCredentialFlags(command);
  addBackendFlags(command);
}

/** A command that makes calls, through a server or straight on a backend. */
export function clientCommand(parent: Command, syntax: string, description: string): Command {
  const command = parent.command(syntax).description(description).option("--json", "print JSON, for scripts");
  addConnectionFlags(command, DEFAULT_SERVER);
  return command.optionsGroup("Options:");
}

export async function connectionOf(flags: ConnectionFlags): Promise<OpenOptions> {
  const { server, backend, broker, store, namespace, apiKey } = flags;
  const tls = await clientTlsOf(flags);
  const url = server === undefined || server.includes("://") ? server : `${tls ? "grpcs" : "grpc"}://${server}`;
  return { server: url, backend, broker, store, namespace, apiKey, tls };
}

export function namesNoConnection({ server, backend, broker, store }: ConnectionFlags): boolean {
  return (server ?? backend ?? broker ?? store) === undefined;
}

export function usesMemoryStore({ store, backend }: BackendFlags): boolean {
  return /^memory:/i.test(store ?? backend ?? "");
}

/** An outage reaches the user as the error of the call, so the engine's reports of it would only repeat that. */
const SILENT: Logger = { debug: () => undefined, info: () => undefined, warn: () => undefined, error: () => undefined };

/**
 * With no flag this asks the local server, and not the default SQLite file: where the server runs on another backend,
 * a task added to that file would never run.
 */
export async function withApi(
  flags: ConnectionFlags,
  use: (api: Api) => Promise<void>,
  { storesNothing = false } = {},
): Promise<void> {
  const byDefault = namesNoConnection(flags);
  const { openApi } = await import("../../src/client/open.js");
  const api = await openApi({
    ...(await connectionOf(byDefault ? { ...flags, server: DEFAULT_SERVER } : flags)),
    logger: SILENT,
  });
  try {
    await use(api);
    if (!storesNothing && usesMemoryStore(flags)) note("Nothing was kept: a memory: store ends with this command.");
  } catch (error) {
    if (!byDefault || !hasCode(error, "unavailable")) throw error;
    throw new BatonError("unavailable", `${error.message}. Start "baton serve", or give --server or --backend`);
  } finally {
    await api.close();
  }
}
