import { BatonError } from "../../model/errors.js";
import { isRefusal } from "./failures.js";
import { isCluster, type RedisClient } from "./target.js";

const OLDEST_VERSION = "6.2";

/** Refuses a server that cannot be used, and returns a line for each setting of it that can lose tasks. */
export async function inspect(client: RedisClient, name: string): Promise<string[]> {
  const nodes = isCluster(client) ? client.nodes("master") : [client];
  // INFO is optional: a user may be denied it, and one node of a cluster may be away.
  const reports = nodes.map((node) =>
    node.info().catch((error: unknown) => {
      if (isRefusal(error) || isCluster(client)) return "";
      throw error;
    }),
  );
  const warnings: string[] = [];
  for (const report of await Promise.all(reports)) {
    const field = (key: string): string | undefined => new RegExp(`^${key}:(.*)$`, "m").exec(report)?.[1];
    const [version = OLDEST_VERSION, policy = "noeviction"] = [field("redis_version"), field("maxmemory_policy")];
    if (version.localeCompare(OLDEST_VERSION, "en", { numeric: true }) < 0) {
      throw new BatonError(
        "failed_precondition",
        `${name} is version ${version}: Baton needs ${OLDEST_VERSION} or later`,
      );
    }
    if (field("role") === "slave") throw new BatonError("unavailable", `${name} is a read-only replica`);
    if (field("cluster_enabled") === "1" && !isCluster(client)) {
      throw new BatonError("failed_precondition", `${name} is part of a cluster: start the URL with redis+cluster://`);
    }
    // The volatile policies evict only keys that expire, and Baton has none.
    if (policy.startsWith("allkeys")) {
      warnings.push(`${name} has maxmemory-policy ${policy}, so it drops tasks when it is full: set it to noeviction`);
    }
    if (field("aof_enabled") === "0") {
      warnings.push(`${name} has appendonly off, so a crash loses every task since its last snapshot: turn it on`);
    }
  }
  return warnings;
}
