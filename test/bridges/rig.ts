import { Redis } from "ioredis";
import { afterAll, beforeAll, expect, onTestFinished, test as anyTest } from "vitest";
import type { Api } from "../../src/api/api.js";
import { Bridge, type BridgeOptions, type Layout } from "../../src/bridges/bridge.js";
import { Baton } from "../../src/client/baton.js";
import { openApi } from "../../src/client/open.js";
import { hasBackend } from "../support/backends.js";
import { recordingLogger } from "../support/batons.js";
import { startRedis, type TestServer } from "../support/servers.js";

export const test = anyTest.runIf(hasBackend("redis"));

export const text = (bytes?: Uint8Array) => Buffer.from(bytes ?? []).toString();

/** Starts one Redis for the file. The answer gives a test that Redis, emptied, and an engine in memory. */
export function useRig() {
  let server: TestServer;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.stop());

  return async () => {
    const logger = recordingLogger();
    const redis = new Redis(server.url);
    await redis.flushall();
    const api = await openApi({ backend: "memory:", logger });
    const baton = new Baton(api, { logger });
    onTestFinished(async () => {
      redis.disconnect();
      await baton.close({ grace: 0 });
    });

    const all = async () => [...new Set((await api.listTasks({ pageSize: 1000 })).items.map(({ id }) => id))].sort();
    return {
      server,
      redis,
      api,
      baton,
      logger,
      /** `through` replaces some of the engine's calls. */
      async open(layout: Layout, options: Partial<BridgeOptions> & { through?: Partial<Api> } = {}) {
        const { through = {}, ...rest } = options;
        const seen = new Proxy(api, { get: (_, name) => through[name] ?? api[name].bind(api) });
        const bridge = await Bridge.open(seen, layout, {
          from: server.url,
          queues: ["mail"],
          poll: 10,
          logger,
          ...rest,
        });
        onTestFinished(() => bridge.close());
        return bridge;
      },
      /** Waits for exactly this many tasks, and gives them in the order in which their jobs were taken. */
      async tasks(count: number) {
        let ids: string[] = [];
        await expect.poll(async () => (ids = await all()).length).toBe(count);
        return Promise.all(ids.map((id) => api.getTask(id)));
      },
      /** Waits for exactly this many entries in a dead list. */
      async dead(key: string, count: number) {
        await expect.poll(() => redis.llen(key)).toBe(count);
        return (await redis.lrange(key, 0, -1)).map((entry) => JSON.parse(entry));
      },
      /** Waits until these are all the keys. */
      onlyKeys: (...keys: string[]) => expect.poll(async () => (await redis.keys("*")).sort()).toEqual(keys.sort()),
    };
  };
}
