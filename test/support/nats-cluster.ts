import { execFileSync } from "node:child_process";
import { isOlder, OLDEST_REPLICATING_SERVER } from "../../src/backends/nats/provision.js";
import type { RunningBackend } from "./backends.js";
import { freePort } from "./ports.js";
import { findProgram } from "./server-process.js";
import { startNats, type TestServer } from "./servers.js";

export interface NatsCluster extends RunningBackend {
  readonly nodes: readonly TestServer[];
}

/** Whether the nats-server on the PATH is one on which Baton allows replicas. Debian's is not. */
export function natsCanReplicate(): boolean {
  const program = findProgram("nats-server");
  const version = program && /\d+\.\S+/.exec(execFileSync(program, ["--version"], { encoding: "utf8" }))?.[0];
  return version !== undefined && !isOlder(version, OLDEST_REPLICATING_SERVER);
}

/** Three nodes on loopback, and a URL that asks for three replicas. They may still be electing a leader. */
export async function startNatsCluster(): Promise<NatsCluster> {
  const ports = [await freePort(), await freePort(), await freePort()];
  const routes = ports.map((port) => `nats://127.0.0.1:${String(port)}`);
  const nodes = await Promise.all(
    routes.map((route, index) =>
      startNats({
        args: ["--name", `n${String(index)}`, "--cluster_name", "test", "--cluster", route, "--routes", routes.join()],
      }),
    ),
  );
  return {
    url: `nats://${nodes.map(({ port }) => `127.0.0.1:${String(port)}`).join()}?replicas=3`,
    nodes,
    stop: async () => void (await Promise.all(nodes.map((node) => node.stop()))),
  };
}
