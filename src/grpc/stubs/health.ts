import { service } from "grpc-health-check";
import type { HealthCheck } from "../../api/api.js";
import { messageOf } from "../../model/errors.js";
import type { Connection } from "../connection.js";
import { required } from "../messages/scalars.js";

/** The server, and the parts that it relies on. The standard service says whether those answer, but not why not. */
export async function checkHealth(connection: Connection): Promise<HealthCheck[]> {
  try {
    const answer = await connection.call(required(service["List"], "List"), {}, { repeatable: true });
    const parts = entriesOf(answer, "statuses").filter(([name]) => name !== "" && !name.startsWith("baton."));
    const checks = parts.map(([name, part]) =>
      typeof part === "object" && part !== null && "status" in part && part.status === "SERVING"
        ? { name }
        : { name, problem: `the server at ${connection.address} cannot reach it` },
    );
    return [{ name: "server" }, ...checks];
  } catch (error) {
    return [{ name: "server", problem: messageOf(error) }];
  }
}

function entriesOf(message: object, field: string): [string, unknown][] {
  const map: unknown = Reflect.get(message, field);
  return Object.entries(map ?? {});
}
