import { LRUCache } from "lru-cache";
import { bytesOf } from "../../model/body.js";
import { BusyMap } from "../../model/busy-map.js";
import type { Chain } from "../../model/chain/chain.js";
import { unpackPlan, type Plan } from "../../model/chain/plan.js";
import type { Records } from "../storage/records.js";

/** In steps and tasks, of about 150 bytes each. */
const MOST_CACHED = 120_000;

/** Chains' plans, which never change. Without this, each step of a long chain would read the whole plan again. */
export class Plans {
  readonly #chains: Records<Chain>;
  readonly #cache = new LRUCache<string, Plan>({
    maxSize: MOST_CACHED,
    sizeCalculation: (plan) => plan.reduce((size, step) => size + 1 + step.tasks.length, 1),
  });
  readonly #loading = new BusyMap<string, Promise<Plan | undefined>>();

  constructor(chains: Records<Chain>) {
    this.#chains = chains;
  }

  /** `undefined` if that chain is gone. */
  async get({ id, origin }: { readonly id: string; readonly origin: string }): Promise<Plan | undefined> {
    const known = this.#cache.get(origin) ?? this.#loading.get(origin);
    if (known) return known;
    const loading = this.#load(id, origin).finally(() => this.#loading.delete(origin));
    this.#loading.set(origin, loading);
    return loading;
  }

  remember(origin: string, packed: Uint8Array): Plan {
    const plan = unpackPlan(packed, origin);
    this.#cache.set(origin, plan);
    return plan;
  }

  async #load(id: string, origin: string): Promise<Plan | undefined> {
    const chain = (await this.#chains.read(id, ["payload"]))?.value;
    const packed = chain?.origin === origin ? bytesOf(chain.payload) : undefined;
    return packed && this.remember(origin, packed);
  }
}
