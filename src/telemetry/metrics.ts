// The public surface of `baton-queue/metrics`.
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Api } from "../api/api.js";
import type { Baton } from "../client/baton.js";
import type { EngineListener } from "../engine/events.js";
import { refuseUnknown } from "../model/check/options.js";
import { isFinal } from "../model/state.js";
import { SECOND } from "../model/time.js";
import type { SlotUse, WorkerListener } from "../worker/events.js";
import { watchBackend } from "./backend-metrics.js";
import { Labels } from "./labels.js";

const BUCKETS = [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120, 600, 3600];

/** The Prometheus metrics of one process. Hand its listeners to `connect` and `work`. */
export class Metrics {
  readonly registry: Registry;
  readonly #labels = new Labels();
  readonly #engine: EngineListener;
  readonly #attempts: WorkerListener;
  readonly #slots = new Map<object, SlotUse>();

  /** Give your own registry to have these beside your other metrics. */
  constructor(options: { readonly registry?: Registry } = {}) {
    refuseUnknown(options, ["registry"]);
    const { registry = new Registry() } = options;
    this.registry = registry;
    this.#engine = engineMetrics(registry, this.#labels);
    this.#attempts = attemptMetrics(registry, this.#labels);
    const workers = this.#slots;
    for (const [name, help, part] of [
      ["baton_worker_slots", "How many tasks the workers may run at once", "total"],
      ["baton_worker_slots_used", "How many of those slots are taken", "used"],
    ] as const) {
      new Gauge({
        name,
        help,
        registers: [registry],
        collect(): void {
          this.set([...workers.values()].reduce((sum, slots) => sum + slots[part], 0));
        },
      });
    }
  }

  /** A listener for `connect`, which counts the changes that this process's engine stores. */
  engine(): EngineListener {
    return this.#engine;
  }

  /** A listener for one worker. */
  worker(): WorkerListener {
    const listener: WorkerListener = {
      ...this.#attempts,
      slotsChanged: (slots) => this.#slots.set(listener, slots),
      stopped: () => this.#slots.delete(listener),
    };
    return listener;
  }

  /** Has each scrape read the backend's health, and the depth and latency of its queues. Call it at most once. */
  watch(baton: Baton): void {
    this.watchApi(baton.api);
  }

  /** @internal For a server, which has no Baton. */
  watchApi(api: Api): void {
    watchBackend(api, { registry: this.registry, labels: this.#labels });
  }
}

function engineMetrics(registry: Registry, labels: Labels): EngineListener {
  const registers = [registry];
  const labelNames = ["queue", "task"];
  const added = new Counter({ name: "baton_tasks_added_total", help: "Tasks added", labelNames, registers });
  const outcomes = new Counter({
    name: "baton_task_outcomes_total",
    help: "Tasks that finished, or failed and will be retried",
    labelNames: [...labelNames, "state"],
    registers,
  });
  const waited = new Histogram({
    name: "baton_task_wait_seconds",
    help: "How long tasks were queued before they started",
    labelNames: ["queue"],
    buckets: BUCKETS,
    registers,
  });
  const lost = new Counter({
    name: "baton_leases_lost_total",
    help: "Attempts whose worker went silent",
    labelNames,
    registers,
  });
  const faults = new Counter({ name: "baton_faults_total", help: "Failures of background work", registers });
  return {
    taskChanged(event) {
      const { from, to, queue, occurredAt, since, error } = event;
      if (from === undefined) added.inc(labels.task(event));
      if (error?.kind === "worker_lost") lost.inc(labels.task(event));
      if (to === "running") waited.observe({ queue: labels.queue(queue) }, Math.max(occurredAt - since, 0) / SECOND);
      else if (to === "retrying" || isFinal(to)) outcomes.inc({ ...labels.task(event), state: to });
    },
    fault: () => faults.inc(),
  };
}

function attemptMetrics(registry: Registry, labels: Labels): WorkerListener {
  const registers = [registry];
  const attempts = new Counter({
    name: "baton_attempts_total",
    help: "Attempts that this process ran, by how they ended",
    labelNames: ["queue", "task", "ending"],
    registers,
  });
  const durations = new Histogram({
    name: "baton_attempt_duration_seconds",
    help: "How long handlers ran",
    labelNames: ["queue", "task"],
    buckets: BUCKETS,
    registers,
  });
  const abandoned = new Counter({
    name: "baton_handlers_abandoned_total",
    help: "Handlers that ignored their signal",
    registers,
  });
  const dropped = new Counter({
    name: "baton_outcomes_dropped_total",
    help: "Outcomes that could not be stored in time",
    registers,
  });
  return {
    attemptEnded(attempt, { ending, duration }) {
      const task = labels.task(attempt);
      attempts.inc({ ...task, ending });
      durations.observe(task, duration / SECOND);
    },
    handlerAbandoned: () => abandoned.inc(),
    outcomesDropped: (count) => dropped.inc(count),
  };
}
