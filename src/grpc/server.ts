import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { logVerbosity, Server, type ServerCredentials, setLogVerbosity } from "@grpc/grpc-js";
import { service as HealthService } from "grpc-health-check";
import type { Api } from "../api/api.js";
import { QueueServiceService } from "../gen/baton/v1/queue_service.js";
import { ScheduleServiceService } from "../gen/baton/v1/schedule_service.js";
import { TaskServiceService } from "../gen/baton/v1/task_service.js";
import { WorkerServiceService } from "../gen/baton/v1/worker_service.js";
import { cannotListen, parseAddress } from "../model/address.js";
import { type Millis, SECOND } from "../model/time.js";
import type { Logger } from "../ports/logger.js";
import { Dispatcher } from "./dispatcher.js";
import { MAX_REQUEST_BYTES } from "./messages/size.js";
import { healthService } from "./services/health.js";
import { queueService } from "./services/queues.js";
import { reflectionService } from "./services/reflection.js";
import { scheduleService } from "./services/schedules.js";
import { taskService } from "./services/tasks.js";
import { workerService } from "./services/workers.js";
import { type ServerTls, serverCredentials } from "./tls.js";

export interface GrpcServerOptions {
  /** `host:port`. Port 0 picks a free one. */
  readonly address: string;
  /**
   * Gives the API as the holder of a key may use it, or throws `unauthenticated`. It is asked on every call but those
   * for health and reflection, with the key from `authorization: Bearer`.
   */
  readonly authorize?: (key: string | undefined) => Api;
  readonly tls?: ServerTls;
  /** Peers are pinged this often, and dropped if they take as long again to answer. Default 10 s. */
  readonly keepalive?: Millis;
  readonly logger?: Logger;
}

export interface GrpcServer {
  /** `host:port`, with the port that was bound. */
  readonly address: string;
  /** Ends waits and streams, and gives other calls a moment to finish. Leaves the API open. Safe to repeat. */
  close(): Promise<void>;
}

const SERVICE_NAMES = ["Task", "Worker", "Schedule", "Queue"].map((name) => `baton.v1.${name}Service`);
const CLOSE_GRACE = 3 * SECOND;

export async function serveGrpc(api: Api, options: GrpcServerOptions): Promise<GrpcServer> {
  const { address, logger, authorize = (): Api => api, keepalive = 10 * SECOND } = options;
  const { host } = parseAddress(address);

  const server = new Server({
    "grpc.max_receive_message_length": MAX_REQUEST_BYTES,
    "grpc.keepalive_time_ms": keepalive,
    "grpc.keepalive_timeout_ms": keepalive,
    "grpc.enable_channelz": 0,
  });
  const guarded = new Dispatcher({ authorize, logger });
  const open = new Dispatcher({ authorize: () => api, logger });
  server.addService(TaskServiceService, taskService(guarded));
  server.addService(WorkerServiceService, workerService(guarded));
  server.addService(ScheduleServiceService, scheduleService(guarded));
  server.addService(QueueServiceService, queueService(guarded));
  server.addService(HealthService, healthService(open, SERVICE_NAMES));
  reflectionService().addToServer(server);

  const bound = await bind(server, address, serverCredentials(options.tls));
  let closed: Promise<void> | undefined;
  return { address: `${host}:${bound}`, close: () => (closed ??= shutDown(server, [guarded, open])) };
}

async function bind(server: Server, address: string, credentials: ServerCredentials): Promise<number> {
  // grpc-js would print a failure to bind as well as report it.
  if (!process.env["GRPC_VERBOSITY"] && !process.env["GRPC_NODE_VERBOSITY"]) setLogVerbosity(logVerbosity.NONE);
  try {
    return await promisify(server.bindAsync.bind(server))(address, credentials);
  } catch (cause) {
    server.forceShutdown();
    throw cannotListen("gRPC", address, cause);
  }
}

async function shutDown(server: Server, dispatchers: readonly Dispatcher[]): Promise<void> {
  const disconnected = new Promise((resolve) => server.tryShutdown(resolve));
  const finished = Promise.all([disconnected, ...dispatchers.map((dispatcher) => dispatcher.drain())]);
  const grace = new AbortController();
  await Promise.race([finished, sleep(CLOSE_GRACE, undefined, { signal: grace.signal })]);
  grace.abort();
  server.forceShutdown();
}
