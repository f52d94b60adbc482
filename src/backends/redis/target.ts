import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { Cluster, Redis, type ClusterOptions, type RedisOptions } from "ioredis";
import { MINUTE, SECOND, type Millis } from "../../model/time.js";
import { badUrl, formatHost, parseServerUrl, type ServerUrl } from "../url.js";

export type RedisClient = Redis | Cluster;

/** Where a Redis is, and how Baton uses it. */
export interface RedisTarget {
  /** How messages name the server. */
  readonly name: string;
  /** Makes a client that has not yet connected. Attempts count from zero. */
  readonly dial: (attempt: number) => RedisClient;
  readonly database: number;
  readonly partitions: number;
  /** How many replicas must have a write before it is answered. */
  readonly replicas: number;
  /** How long the server may be silent before its connection is replaced. */
  readonly timeout: Millis;
}

const CLUSTER_PARTITIONS = 16;
const TIMEOUT: Millis = 5 * SECOND;

/** The driver connects once and sends each command once. Left to itself it would repeat a write whose reply was lost. */
const ONE_CONNECTION = {
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: () => null,
  reconnectOnError: null,
  autoResendUnfulfilledCommands: false,
  enableReadyCheck: false,
  enableAutoPipelining: false,
  failoverDetector: true,
  disconnectTimeout: 0,
  keyPrefix: "",
  protocol: 2,
  replyMapping: "legacy",
  disableClientInfo: true,
  maintNotifications: "disabled",
} satisfies RedisOptions;

const ONE_CLUSTER_CONNECTION = {
  lazyConnect: true,
  clusterRetryStrategy: null,
  clusterNodeRetryStrategy: null,
  retryDelayOnFailover: 0,
  retryDelayOnClusterDown: 0,
  // Commands wait here only for a node's first connection, and fail with it.
  enableOfflineQueue: true,
  enableAutoPipelining: false,
  scaleReads: "master",
  keyPrefix: "",
} satisfies ClusterOptions;

export function isCluster(client: RedisClient): client is Cluster {
  return client.isCluster;
}

/** Baton connects as the user's client does, on connections of its own, and never uses or closes that client. */
export function targetOfClient(client: RedisClient): RedisTarget {
  const usual = { replicas: 0, timeout: TIMEOUT };
  if (isCluster(client)) {
    const options = { ...ONE_CLUSTER_CONNECTION, redisOptions: { ...client.options.redisOptions, ...ONE_CONNECTION } };
    const dial = (): Cluster => client.duplicate([], options);
    return { ...usual, name: "Redis Cluster", dial, database: 0, partitions: CLUSTER_PARTITIONS };
  }
  const { host = "localhost", port, path, sentinels, name, db = 0 } = client.options;
  const place = (sentinels ? name : path) ?? formatHost({ host, port });
  const dial = (): Redis => client.duplicate(ONE_CONNECTION);
  return { ...usual, name: `Redis at ${place}`, dial, database: db, partitions: 1 };
}

export function targetOfUrl(text: string): RedisTarget {
  const url = parseServerUrl(text);
  const [protocol, topology] = url.scheme.split("+");
  const { options, hosts, username, password } = url;
  const [master = "", database = ""] = topology === "sentinel" ? url.path.split(/\/(?=\d*$)/) : ["", url.path];
  if (!/^\d{0,5}$/.test(database)) throw badUrl(text, "takes only a database number as its path");
  const settings = {
    name: `Redis at ${hosts.map(formatHost).join(",")}`,
    database: Number(database),
    partitions:
      options.integer("partitions", { min: 1, max: 256 }) ?? (topology === "cluster" ? CLUSTER_PARTITIONS : 1),
    replicas: options.integer("replicas", { min: 0, max: 100 }) ?? 0,
    timeout: options.integer("timeout", { min: 100, max: 10 * MINUTE }) ?? TIMEOUT,
  };
  const tls = protocol === "rediss" ? tlsOf(url) : undefined;
  const node = { ...ONE_CONNECTION, username, password, tls, db: settings.database, connectTimeout: settings.timeout };
  /** Each attempt starts at another host, so that a silent one cannot use up every attempt. */
  const seeds = (attempt: number, usualPort: number): { host: string; port: number }[] => {
    const all = hosts.map(({ host, port = usualPort }) => ({ host, port }));
    return [...all.splice(attempt % all.length), ...all];
  };

  let dial: RedisTarget["dial"];
  if (topology === "cluster") {
    if (settings.database !== 0) throw badUrl(text, "names a database, and a cluster has only database 0");
    dial = (attempt) => new Cluster(seeds(attempt, 6379), { ...ONE_CLUSTER_CONNECTION, redisOptions: node });
  } else if (topology === "sentinel") {
    if (master === "") throw badUrl(text, "needs the name of the master as its path, as in /mymaster");
    const sentinel = {
      name: master,
      sentinelUsername: options.text("sentinelUsername"),
      sentinelPassword: options.text("sentinelPassword"),
      sentinelTLS: tls,
      enableTLSForSentinelMode: tls !== undefined,
      sentinelCommandTimeout: settings.timeout,
    };
    dial = (attempt) => new Redis({ ...node, ...sentinel, sentinels: seeds(attempt, 26_379) });
  } else {
    if (hosts.length > 1) throw badUrl(text, "has several hosts: start it with redis+sentinel:// or redis+cluster://");
    const [{ host, port = 6379 }] = hosts;
    dial = () => new Redis({ ...node, host, port, tls: tls && { servername: isIP(host) ? undefined : host, ...tls } });
  }
  options.refuseOthers();
  return { ...settings, dial };
}

function tlsOf({ options }: ServerUrl): ConnectionOptions {
  return { ca: options.file("ca"), cert: options.file("cert"), key: options.file("key") };
}
