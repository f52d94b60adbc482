import { PRIORITIES, type ChainSpec, type StepSpec, type TaskSpec } from "../../../src/model/spec.js";
import type { World } from "../world/world.js";

export const QUEUES = ["default", "mail/eu", "capped"];
export const COMMON_HANDLER = "common";
/** Only some workers have it. */
const RARE_HANDLER = "rare";
const LONGEST_RETENTION = 60_000;

/** Makes up tasks and chains from the features that the run uses. */
export class Specs {
  readonly #world: World;
  #ids = 0;

  constructor(world: World) {
    this.#world = world;
  }

  newId(prefix: string): string {
    return `${prefix}${++this.#ids}`;
  }

  /** A task that may stand anywhere, even as a fallback. */
  plain(extra: Partial<TaskSpec> = {}): TaskSpec {
    const world = this.#world;
    const { chance, ledger } = world;
    const limit = chance.pick([1, 1, 2, 3]);
    const spec: TaskSpec = {
      name: world.uses("missing handlers", 0.2) ? RARE_HANDLER : COMMON_HANDLER,
      queue: chance.pick(QUEUES),
      payload: chance.odds(0.75) ? body(world) : undefined,
      priority: chance.odds(0.3) ? chance.pick(PRIORITIES) : undefined,
      maxRetries: chance.between(0, 2),
      backoff: { delay: chance.upTo(1500) },
      timeout: chance.odds(0.15) ? chance.between(200, 3000) : undefined,
      delay: world.uses("delays", 0.25) ? chance.upTo(4000) : undefined,
      concurrency: world.uses("keys", 0.4) ? { key: `${limit} at once`, limit } : undefined,
      ...this.#retention(),
      ...extra,
      tags: { ...extra.tags, spec: String(ledger.specs.length) },
    };
    ledger.specs.push(spec);
    return spec;
  }

  /** A task that a schedule can start. */
  guarded(extra: Partial<TaskSpec> = {}): TaskSpec {
    return this.plain({ onFailure: this.#fallback(), ...extra });
  }

  /** A task that is added by itself. It may depend on some of `known`. */
  single(known: readonly string[]): TaskSpec {
    const world = this.#world;
    const { chance } = world;
    const [window, replace] = [chance.pick([undefined, 3000]), chance.odds(0.5)];
    const dependsOn = world.uses("dependencies", 0.4) ? chance.some([...new Set(known.slice(-5))], 0.4) : [];
    const unique = world.uses("uniqueness", 0.5) ? { key: `${window} ${replace}`, window, replace } : undefined;
    const id = this.newId("task");
    return this.guarded({ id, dependsOn, deadline: this.#deadline(), unique, ...(unique && { queue: "default" }) });
  }

  /** `direct` is false for a chain that a schedule starts. */
  chain(direct: boolean): ChainSpec {
    const { chance } = this.#world;
    const named = direct && chance.odds(0.5);
    const step = (): StepSpec => {
      const continueOnFailure = chance.odds(0.25);
      const task = () =>
        this.guarded({
          id: named ? this.newId("step") : undefined,
          deadline: direct ? this.#deadline() : undefined,
          tags: continueOnFailure ? { lenient: "" } : {},
        });
      return {
        continueOnFailure,
        tasks: Array.from({ length: chance.pick([0, 1, 1, 1, 1, 2, 3, direct ? 10 : 1]) }, task),
      };
    };
    return {
      id: direct ? this.newId("chain") : undefined,
      steps: Array.from({ length: chance.between(1, direct ? 4 : 2) }, step),
      onFailure: this.#fallback(),
      ...this.#retention(),
    };
  }

  #fallback(): TaskSpec | undefined {
    return this.#world.uses("fallbacks", 0.4) ? this.plain() : undefined;
  }

  #deadline(): number | undefined {
    const world = this.#world;
    return world.uses("deadlines", 0.2) ? world.scheduler.now() + world.chance.upTo(10_000) : undefined;
  }

  #retention(): { retention: number; failureRetention: number } {
    const world = this.#world;
    const draw = () => (world.uses("no retention", 0.5) ? 0 : world.chance.pick([500, 5000, LONGEST_RETENTION]));
    return { retention: draw(), failureRetention: draw() };
  }
}

/** A payload, result or checkpoint: in the header, attached, or large enough to be compressed. */
export function body(world: World): Uint8Array {
  const { chance } = world;
  return chance.bytes(world.uses("large bodies", 0.3) ? chance.pick([256, 257, 2000, 17_000]) : chance.between(0, 12));
}
