import type { SQSClient } from "@aws-sdk/client-sqs";
import type { Database } from "better-sqlite3";
import type { Cluster, Redis } from "ioredis";
import type { NatsConnection } from "nats";
import type { Pool as PostgresPool } from "pg";
import { BatonError } from "../model/errors.js";
import type { Backend, BackendOptions } from "./backend.js";
import type { MysqlPool } from "./mysql/target.js";

type Open<Target> = (target: Target, options: BackendOptions) => Backend | Promise<Backend>;

/** How to reach one kind of backend. Its code and its driver are imported only when a target asks for them. */
export interface Adapter {
  readonly schemes: readonly string[];
  readonly openUrl: (url: string, options: BackendOptions) => Promise<Backend>;
  /** `undefined` if the client is not of this adapter's driver. */
  readonly openClient: (client: object, options: BackendOptions) => Promise<Backend> | undefined;
}

interface AdapterSpec<Client extends object> {
  readonly schemes: readonly string[];
  /** Tells the driver's client by its shape, since the user's copy of the driver need not be ours. */
  readonly owns?: (client: object) => client is Client;
  readonly load: () => Promise<Open<string | NoInfer<Client>>>;
}

function adapter<Client extends object = never>({ schemes, owns, load }: AdapterSpec<Client>): Adapter {
  const open = async (target: string | Client, options: BackendOptions): Promise<Backend> =>
    (await load())(target, options);
  return {
    schemes,
    openUrl: open,
    openClient: (client, options) => (owns?.(client) ? open(client, options) : undefined),
  };
}

export function hasMethods(target: object, ...names: readonly string[]): boolean {
  return names.every((name) => typeof Reflect.get(target, name) === "function");
}

/** Imports an adapter whose driver is an optional peer. */
async function withPeer<Module>(driver: string, loading: Promise<Module>): Promise<Module> {
  try {
    return await loading;
  } catch (error) {
    if (!(error instanceof Error) || !error.message.startsWith(`Cannot find package '${driver}'`)) throw error;
    const message = `This backend needs the package ${driver}. Install it with: npm install ${driver}`;
    throw new BatonError("failed_precondition", message, { cause: error });
  }
}

export const ADAPTERS: readonly Adapter[] = [
  adapter({
    schemes: ["memory"],
    load: async () => (await import("./memory/backend.js")).openMemory,
  }),
  adapter({
    schemes: ["sqlite"],
    owns: (client): client is Database => hasMethods(client, "prepare", "pragma", "transaction"),
    load: async () => (await import("./sqlite/backend.js")).sqliteBackend,
  }),
  adapter({
    schemes: ["redis", "rediss", "redis+sentinel", "rediss+sentinel", "redis+cluster", "rediss+cluster"],
    owns: (client): client is Redis | Cluster => hasMethods(client, "duplicate", "callBuffer", "defineCommand"),
    load: async () => (await import("./redis/backend.js")).redisBackend,
  }),
  adapter({
    schemes: ["nats"],
    owns: (client): client is NatsConnection => hasMethods(client, "jetstream", "publish", "status"),
    load: async () => (await import("./nats/backend.js")).natsBackend,
  }),
  adapter({
    schemes: ["postgres", "postgresql"],
    owns: (client): client is PostgresPool => hasMethods(client, "connect", "query") && "idleCount" in client,
    load: async () => (await withPeer("pg", import("./postgres/backend.js"))).postgresBackend,
  }),
  adapter({
    schemes: ["mysql", "mariadb"],
    owns: (client): client is MysqlPool =>
      hasMethods(client, "getConnection", "releaseConnection", "query") && ("pool" in client || "config" in client),
    load: async () => (await withPeer("mysql2", import("./mysql/backend.js"))).mysqlBackend,
  }),
  adapter({
    schemes: ["sqs"],
    owns: (client): client is SQSClient =>
      hasMethods(client, "send") && "config" in client && Reflect.get(Object(client.config), "serviceId") === "SQS",
    load: async () => (await withPeer("@aws-sdk/client-sqs", import("./sqs/backend.js"))).sqsBackend,
  }),
];
