// Gauges that are read from the backend at each scrape.
import { Gauge, type Registry } from "prom-client";
import type { Api } from "../api/api.js";
import { TASK_STATES } from "../model/state.js";
import { SECOND } from "../model/time.js";
import type { Labels } from "./labels.js";

export function watchBackend(api: Api, { registry, labels }: { registry: Registry; labels: Labels }): void {
  let pending: Promise<void> | undefined;
  // One reading serves every gauge of a scrape, and every scrape that comes meanwhile.
  const collect = (): Promise<void> => (pending ??= read().finally(() => (pending = undefined)));
  const gauge = (name: string, help: string, labelNames: string[]): Gauge =>
    new Gauge({ name, help, labelNames, registers: [registry], collect });

  const up = gauge("baton_backend_up", "Whether the part answers", ["part"]);
  const tasks = gauge("baton_queue_tasks", "Stored tasks", ["queue", "state"]);
  const latency = gauge("baton_queue_latency_seconds", "How long the oldest queued task has waited", ["queue"]);
  const paused = gauge("baton_queue_paused", "Whether the queue is paused", ["queue"]);

  /** An outage leaves the queues' gauges out, and fails no scrape: that is when the other metrics are wanted most. */
  async function read(): Promise<void> {
    const parts = await api.checkHealth();
    const storeIsDown = parts.some(({ name, problem }) => name !== "broker" && problem !== undefined);
    const queues = storeIsDown ? [] : await api.listQueues().catch(() => []);
    for (const each of [up, tasks, latency, paused]) each.reset();
    for (const { name, problem } of parts) up.set({ part: name }, problem === undefined ? 1 : 0);
    // Queues past the bound share one label, which keeps the longest latency because that comes last.
    for (const view of queues.toSorted((a, b) => a.latency - b.latency)) {
      const queue = labels.queue(view.name);
      for (const state of TASK_STATES) tasks.inc({ queue, state }, view.counts[state]);
      latency.set({ queue }, view.latency / SECOND);
      paused.inc({ queue }, view.settings.paused ? 1 : 0);
    }
  }
}
