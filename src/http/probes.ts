import type { Api, HealthCheck } from "../api/api.js";

export interface Probe {
  readonly status: number;
  readonly body: object;
}

/** The answers of /live, /ready and /health. They need no key, so they name no server and quote no error. */
export function probesOf(api: Api, closing: AbortSignal): ReadonlyMap<string, () => Promise<Probe>> {
  let pending: Promise<HealthCheck[]> | undefined;
  // Callers share the check under way, and so cannot multiply the load on a backend.
  const check = (): Promise<HealthCheck[]> => (pending ??= api.checkHealth().finally(() => (pending = undefined)));

  const health = async (): Promise<Probe> => {
    const parts = (await check()).map(({ name, problem }): [string, string] => [
      name,
      problem === undefined ? "up" : "down",
    ]);
    const ready = !closing.aborted && parts.every(([, status]) => status === "up");
    return { status: ready ? 200 : 503, body: { status: ready ? "up" : "down", parts: Object.fromEntries(parts) } };
  };
  return new Map([
    ["/live", async () => ({ status: 200, body: { status: "up" } })],
    ["/ready", health],
    ["/health", health],
  ]);
}
