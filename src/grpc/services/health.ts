import { setTimeout as sleep } from "node:timers/promises";
import type { UntypedServiceImplementation } from "@grpc/grpc-js";
import type { Api } from "../../api/api.js";
import { BatonError, quote } from "../../model/errors.js";
import { SECOND } from "../../model/time.js";
import type { Dispatcher } from "../dispatcher.js";

const WATCH_INTERVAL = SECOND;

type Statuses = ReadonlyMap<string, "SERVING" | "NOT_SERVING">;

/**
 * The standard health service. The server as a whole (the empty name) and each of `services` is serving while every
 * part that Baton relies on answers. Each part can also be asked for by name.
 */
export function healthService(on: Dispatcher, services: readonly string[]): UntypedServiceImplementation {
  let pending: Promise<Statuses> | undefined;
  // Callers need no key, so they share the check under way and cannot multiply the load on a backend.
  const check = (api: Api): Promise<Statuses> =>
    (pending ??= readStatuses(api, services).finally(() => (pending = undefined)));

  return {
    check: on.unary(async (api, { service }: { service: string }) => {
      const status = (await check(api)).get(service);
      if (status === undefined) throw new BatonError("not_found", `there is no service ${quote(service)}`);
      return { status };
    }),
    list: on.unary(async (api) => ({
      statuses: Object.fromEntries([...(await check(api))].map(([name, status]) => [name, { status }])),
    })),
    watch: on.stream(async function* (api, { service }: { service: string }, { signal }) {
      let last: string | undefined;
      while (!signal.aborted) {
        const status = (await check(api)).get(service) ?? "SERVICE_UNKNOWN";
        if (status !== last) yield { status };
        last = status;
        await sleep(WATCH_INTERVAL, undefined, { signal }).catch(() => undefined);
      }
    }),
  };
}

async function readStatuses(api: Api, services: readonly string[]): Promise<Statuses> {
  const parts = (await api.checkHealth()).map(({ name, problem }) => ({ name, healthy: problem === undefined }));
  const whole = ["", ...services].map((name) => ({ name, healthy: parts.every((part) => part.healthy) }));
  return new Map([...whole, ...parts].map(({ name, healthy }) => [name, healthy ? "SERVING" : "NOT_SERVING"]));
}
