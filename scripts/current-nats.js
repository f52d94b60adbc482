// Debian's nats-server is too old to replicate safely, so the failover tests build a current one from its Go module.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const VERSION = "v2.15.3";
const FOLDER = fileURLToPath(new URL(`../node_modules/.cache/nats-server-${VERSION}`, import.meta.url));

/** Answers with the folder that holds the program. Go fetches a newer toolchain by itself if the module needs one. */
export function installCurrentNats() {
  if (existsSync(join(FOLDER, "nats-server"))) return FOLDER;
  console.error(`Building nats-server ${VERSION} for the tests.`);
  const { error, status } = spawnSync("go", ["install", `github.com/nats-io/nats-server/v2@${VERSION}`], {
    env: { ...process.env, GOBIN: FOLDER, CGO_ENABLED: "0" },
    stdio: ["ignore", 2, 2],
  });
  if (error) throw new Error(`Building nats-server needs Go 1.21 or later on the PATH (${error.message})`);
  if (status !== 0) throw new Error("nats-server could not be built: see above");
  return FOLDER;
}
