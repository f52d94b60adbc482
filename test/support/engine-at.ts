import { openBackends } from "../../src/backends/open.js";
import { Engine, type EngineOptions } from "../../src/engine/engine.js";
import { systemClock } from "../../src/ports/clock.js";
import type { Store } from "../../src/ports/store.js";

export interface EngineAtOptions extends Partial<Omit<EngineOptions, "store" | "broker" | "clock">> {
  readonly url: string;
  readonly now: () => number;
  /** Methods to put in front of the store's own. */
  readonly around?: (store: Store) => Partial<Store>;
}

/** An engine on a real backend whose time of day is `now`, whatever the backend's clock says. Timers run as usual. */
export async function openEngineAt({ url, now, around, ...options }: EngineAtOptions): Promise<Engine> {
  const { store, broker } = await openBackends({ broker: url, store: url });
  const front = { ping: () => store.ping().then(() => undefined), ...around?.(store) };
  const clockless = new Proxy(store, {
    get: (_, name) => front[name] ?? (typeof store[name] === "function" ? store[name].bind(store) : store[name]),
  });
  return Engine.open({ ...options, store: clockless, broker, clock: { ...systemClock, now } });
}
