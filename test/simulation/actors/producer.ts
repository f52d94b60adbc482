import type { Api } from "../../../src/api/api.js";
import type { Added } from "../../../src/api/tasks.js";
import { PAGE_LENGTH } from "../../../src/model/line.js";
import type { TaskSpec } from "../../../src/model/spec.js";
import { checkChainView, checkTaskView } from "../checks/bytes.js";
import type { Cluster } from "../world/cluster.js";
import type { World } from "../world/world.js";
import type { Specs } from "./specs.js";

/** Adds tasks and chains, and waits for some of them. */
export class Producer {
  readonly #world: World;
  readonly #cluster: Cluster;
  readonly #specs: Specs;
  readonly #known: string[] = [];
  /** For each concurrency key, the accepted tasks that went straight to it. */
  readonly #lined = new Map<string, string[]>();

  constructor(world: World, cluster: Cluster, specs: Specs) {
    this.#world = world;
    this.#cluster = cluster;
    this.#specs = specs;
  }

  async addTask(): Promise<void> {
    const world = this.#world;
    const spec = this.#specs.single(this.#known);
    const watch = world.chance.odds(0.2);
    const [added] = await this.#addTasks([spec], async (api) => [await api.addTask(spec, { watch })]);
    if (!added || !watch) return;
    const wait = world.chance.upTo(10_000);
    const view = await this.#cluster.attempt("getTask", (api) => api.getTask(added.id, { wait }), {
      expected: ["not_found"],
    });
    if (view) checkTaskView(world, view);
    const deleted = [...world.ledger.deleted].some((name) => name.startsWith(`${added.id}@`));
    const kept = view ?? (added.duplicate || deleted || !world.profile.calm);
    world.check("retention", kept, `${added.id} was removed before the caller who added it had its outcome`);
  }

  async addBatch(): Promise<void> {
    const specs = Array.from({ length: this.#world.chance.between(2, 5) }, () => this.#specs.single(this.#known));
    await this.#addTasks(specs, (api) => api.addTasks(specs));
  }

  /** More tasks behind one key, or one dependency, than a page of a line holds. */
  async addLongLine(): Promise<void> {
    const { chance } = this.#world;
    const limit = chance.pick([1, 4]);
    const leader = this.#specs.plain({ id: this.#specs.newId("task"), delay: 2000 });
    await this.#addTasks([leader], (api) => api.addTasks([leader]));
    const wait = chance.odds(0.6)
      ? { concurrency: { key: `long ${limit}`, limit } }
      : { concurrency: undefined, dependsOn: [leader.id ?? ""] };
    const brief = { queue: "default", name: "common", maxRetries: 0, delay: undefined, payload: undefined };
    for (const length of [PAGE_LENGTH + chance.between(-2, 10), 2, chance.pick([2, PAGE_LENGTH])]) {
      const specs = Array.from({ length }, () =>
        this.#specs.plain({ id: this.#specs.newId("task"), ...brief, ...wait }),
      );
      await this.#addTasks(specs, (api) => api.addTasks(specs));
    }
  }

  async addChain(): Promise<void> {
    const world = this.#world;
    const spec = this.#specs.chain(true);
    const watch = world.chance.odds(0.3);
    const added = await this.#send(`addChain ${spec.id}`, async (api) => [await api.addChain(spec, { watch })]);
    if (added.length === 0) return;
    const { id } = added[0];
    world.ledger.accepted.chains.add(id);
    this.#known.push(...spec.steps.flatMap((step) => step.tasks.flatMap((task) => task.id ?? [])).slice(0, 2));
    if (!watch) return;
    const view = await this.#cluster.attempt("getChain", (api) => api.getChain(id, { wait: 10_000 }), {
      expected: ["not_found"],
    });
    if (view) checkChainView(world, view);
    const kept = view ?? (added[0].duplicate || !world.profile.calm);
    world.check("retention", kept, `chain ${id} was removed before the caller who added it had its outcome`);
  }

  async #addTasks(specs: readonly TaskSpec[], add: (api: Api) => Promise<Added[]>): Promise<Added[]> {
    const { ledger } = this.#world;
    const lined = new Map<string, string[]>();
    for (const { id = "", queue, concurrency, delay, dependsOn, unique } of specs) {
      if (!concurrency || delay || dependsOn?.length || unique) continue;
      const key = `${queue} ${concurrency.key}`;
      // A fault can part the tasks of one batch.
      const batch = this.#world.profile.calm ? (lined.get(key) ?? []) : [];
      ledger.behind.set(id, [...(this.#lined.get(key) ?? []), ...batch]);
      lined.set(key, [...(lined.get(key) ?? []), id]);
    }
    const added = await this.#send(`add ${specs.map(({ id }) => id).join()}`, add);
    for (const { id } of added) {
      ledger.accepted.tasks.add(id);
      this.#known.push(id);
    }
    if (added.length > 0)
      for (const [key, ids] of lined) this.#lined.set(key, [...(this.#lined.get(key) ?? []), ...ids]);
    return added;
  }

  /** Some callers give up after an outage, some send again, and some race another caller with the same ids. */
  async #send(name: string, add: (api: Api) => Promise<Added[]>): Promise<Added[]> {
    const world = this.#world;
    // A dependency may have gone, and a chain's task may have outlived an earlier chain of this id.
    const manner = { expected: ["invalid_argument", "already_exists"] } as const;
    const send = async () => {
      world.log(name);
      const added = await this.#cluster[world.chance.odds(0.7) ? "insist" : "attempt"](name, add, manner);
      world.log(`${name} answered`, () => JSON.stringify(added));
      return added ?? [];
    };
    return (await Promise.all(world.uses("shared ids", 0.3) ? [send(), send()] : [send()])).flat();
  }
}
