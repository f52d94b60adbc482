// Starts a new, empty server for each trial, with the same settings for every entrant.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";

const jiti = createJiti(import.meta.url);
const { startNats, startRedis } = await jiti.import("../test/support/servers.ts");
const { startMysql, startPostgres } = await jiti.import("../test/support/databases.ts");
const path = (file) => fileURLToPath(new URL(file, import.meta.url));

const redis = () => startRedis({ args: ["--appendonly", "no"] });

async function sqlite(synchronous) {
  const dir = await mkdtemp(join(tmpdir(), "baton-bench-"));
  return {
    url: `sqlite:${join(dir, "bench.db")}?synchronous=${synchronous}`,
    stop: () => rm(dir, { recursive: true }),
  };
}

async function grpc(args, behind) {
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const address = await new Promise((resolve, reject) => {
    child.stdout.on("data", (text) => {
      const [, found] = /Serving gRPC on (\S+)/.exec(text) ?? [];
      if (found) resolve(found);
    });
    void exited.then(() => reject(new Error("the gRPC server ended")));
  });
  return {
    url: `grpc://${address}`,
    async stop() {
      child.kill();
      await exited;
      await behind?.stop();
    },
  };
}

export const servers = {
  redis,
  postgres: () => startPostgres(),
  mysql: () => startMysql(),
  nats: () => startNats(),
  "sqlite-full": () => sqlite("full"),
  "sqlite-normal": () => sqlite("normal"),
  echo: () => grpc([path("echo-server.js")]),
  async grpc(execArgv) {
    const backend = await redis();
    return grpc(
      [
        ...execArgv,
        path("../dist/services/cli/main.js"),
        "serve",
        "--backend",
        backend.url,
        "--grpc",
        "127.0.0.1:0",
        "--http",
        "127.0.0.1:0",
      ],
      backend,
    );
  },
};
