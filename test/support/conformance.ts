import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { openBackends, type BackendTarget } from "../../src/backends/open.js";
import { brokerConformance, storeConformance, type UserTransaction } from "../../src/testing/conformance/index.js";
import { backends, type RunningBackend, type TestBackend } from "./backends.js";
import { startProxy, type TestProxy } from "./proxy.js";
import type { TestServer } from "./servers.js";

export interface ConformanceOptions {
  /** What the tests are called, where one backend is run in several ways. */
  readonly title?: string;
  /** Replaces the table's way to start the backend. */
  readonly start?: TestBackend["start"];
  /** Turns the URL into what is opened. */
  readonly target?: (url: string, namespace: string) => BackendTarget;
  /** Whether its store has a `broker`. */
  readonly publishing?: boolean;
  /** Opens a transaction of the user's, for a store that has `createWithin`. */
  readonly begin?: (url: string) => UserTransaction | Promise<UserTransaction>;
  /** Whether it is one server, reached through a proxy that the outage cases cut. The default is true for a server. */
  readonly outages?: boolean;
}

/** Runs both conformance suites on a backend of the table, if this machine has it. */
export function describeConformance(name: string, options: ConformanceOptions = {}): void {
  const backend = backends.find((each) => each.name === name);
  const { title = name, target = (url) => url, publishing, begin, outages = Boolean(backend?.needs) } = options;

  describe.runIf(backend)(title, () => {
    let running: RunningBackend | TestServer;
    let proxy: TestProxy | undefined;
    beforeAll(async () => {
      running = await (options.start ?? (backend ?? expect.unreachable()).start)();
      if (outages) proxy = await startProxy(running as TestServer);
    });
    afterAll(async () => {
      await proxy?.stop();
      await running.stop();
    });

    const outage = outages ? { begin: () => proxy?.cut(), end: () => proxy?.heal() } : undefined;
    /** One side of the backend, whose `close` closes the other side too. */
    const open = async <Side extends "broker" | "store">(side: Side, namespace: string) => {
      const both = target((proxy ?? running).url, namespace);
      const opened = await openBackends({ broker: both, store: both, namespace });
      const closers = [opened.broker, opened.store].map((port) => port.close.bind(port));
      opened[side].close = async () => void (await Promise.all(closers.splice(0).map((close) => close())));
      return opened[side];
    };

    describe("store", () => {
      const cases = storeConformance({
        open: (namespace) => open("store", namespace),
        begin: begin && (() => begin(running.url)),
        publishing,
        outage,
      });
      for (const { name, run } of cases) test(name, run);
    });
    describe("broker", () => {
      const cases = brokerConformance({ open: (namespace) => open("broker", namespace), outage });
      for (const { name, run } of cases) test(name, run);
    });
  });
}
