import { backends } from "../support/backends.js";
import { nats } from "./dumps/nats.js";
import { redis } from "./dumps/redis.js";
import { mysql, postgres, sqlite } from "./dumps/sql.js";

export const DUMPERS = { sqlite, redis, nats, postgres, mysql };

/** The backends on this machine that outlast a process, each with the means to see what it holds. */
export const stores = backends
  .filter(({ name }) => name in DUMPERS)
  .map((backend) => ({ ...backend, dumper: DUMPERS[backend.name] }));

/** How records are spread over Redis's partitions is part of the format, so the fixture has several. */
export function fixtureUrl(url: string): string {
  return url.startsWith("redis:") ? `${url}?partitions=4` : url;
}
