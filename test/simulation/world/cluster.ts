import type { Api } from "../../../src/api/api.js";
import { Engine } from "../../../src/engine/engine.js";
import { BatonError, hasCode, type ErrorCode } from "../../../src/model/errors.js";
import { Host } from "./host.js";
import { Servers } from "./servers.js";
import type { World } from "./world.js";

interface Node {
  readonly host: Host;
  readonly engine: Engine;
}

/** A call makes many round trips, and under faults each can take until its deadline. */
const LONGEST_CALL = { calm: 30_000, stormy: 120_000 };

/** The engines, as callers reach them through a load balancer. One that goes is replaced. */
export class Cluster {
  readonly servers: Servers;
  readonly #world: World;
  readonly #nodes: Node[] = [];
  readonly #closed = new Set<Host>();
  #started = 0;

  constructor(world: World) {
    this.#world = world;
    this.servers = new Servers(world);
  }

  get size(): number {
    return this.#nodes.length;
  }

  async start(pollInterval?: number): Promise<void> {
    const world = this.#world;
    const { chance, profile } = world;
    const host = new Host(`engine${++this.#started}`, world.scheduler);
    host.skew = chance.between(-profile.skew, profile.skew);
    host.onCrash.add(() => {
      this.#remove(host);
      if (!this.#closed.has(host)) world.scheduler.after(chance.upTo(3000), () => world.spawn(this.start()));
    });
    const fault = (duty: string, error: unknown) => {
      world.check("no fault", false, `${host.name} reported a fault in "${duty}": ${(error as Error).stack}`);
    };
    const options = { lease: profile.lease, pollInterval, clock: host, random: chance, listeners: [{ fault }] };
    const engine = await Engine.open({ ...this.servers.connect(host), ...options });
    if (host.alive) this.#nodes.push({ host, engine });
  }

  async closeAll(): Promise<void> {
    await Promise.all([...this.#nodes].map((node) => this.#close(node)));
  }

  /** Makes one of the faults that are not tied to a call, or none. */
  disturb(): void {
    const world = this.#world;
    const { chance, scheduler, profile } = world;
    const rate = 2 * profile.faultRate;
    const node = chance.pick(this.#nodes);
    if (!node) return;
    const { host } = node;
    if (world.strikes("freeze", host.name, rate)) host.frozenUntil = scheduler.elapsed() + world.holdUp();
    if (world.strikes("skew", host.name, rate)) host.skew = chance.between(-profile.skew, profile.skew);
    if (world.strikes("restart", host.name, rate)) world.spawn(Promise.all([this.#close(node), this.start()]));
    if (world.strikes("wipe", "the broker", rate)) void this.servers.wipe();
    const server = chance.pick(["store", "broker"] as const);
    if (world.strikes("outage", server, rate / 2))
      this.servers[server].downUntil = scheduler.elapsed() + world.holdUp();
  }

  /** Calls some engine. A caller with a `home` keeps to one engine for as long as that lasts. */
  call<T>(name: string, work: (api: Api) => Promise<T>, home?: number): Promise<T> {
    const world = this.#world;
    const { scheduler, profile } = world;
    const node = home === undefined ? world.chance.pick(this.#nodes) : this.#nodes[home % this.#nodes.length];
    return new Promise((resolve, reject) => {
      const cutOff = () => reject(new BatonError("unavailable", "the engine has gone"));
      if (!node) return void scheduler.after(1, cutOff);
      const hang = () => world.check("nothing hangs", !node.host.alive, `${name} on ${node.host.name} never answered`);
      const stopWaiting = scheduler.after(LONGEST_CALL[profile.calm ? "calm" : "stormy"], hang);
      const answer = (how: () => void) => {
        stopWaiting();
        node.host.onCrash.delete(cutOff);
        const lost = world.strikes("lose reply", name, profile.faultRate / 2);
        scheduler.after(world.latency(), lost ? cutOff : how);
      };
      const fail = (error: unknown) => {
        const closed = hasCode(error, "failed_precondition") && this.#closed.has(node.host);
        answer(closed ? cutOff : () => reject(error));
      };
      node.host.onCrash.add(cutOff);
      node.host.deliver(() => void work(node.engine).then((result) => answer(() => resolve(result)), fail));
    });
  }

  /** Calls once. Answers with `undefined` after an outage or one of the `expected` errors. */
  async attempt<T>(name: string, work: (api: Api) => Promise<T>, { expected = [], home }: Manner = {}) {
    try {
      return await this.call(name, work, home);
    } catch (error) {
      const outage = hasCode(error, "unavailable") && !this.#world.profile.calm;
      if (!outage && !expected.some((code) => hasCode(error, code))) throw error;
      return undefined;
    }
  }

  /** Like `attempt`, but repeats the call through outages. */
  async insist<T>(name: string, work: (api: Api) => Promise<T>, { expected = [], home }: Manner = {}) {
    for (;;) {
      try {
        return await this.call(name, work, home);
      } catch (error) {
        if (expected.some((code) => hasCode(error, code))) return undefined;
        if (!hasCode(error, "unavailable") || (this.#world.profile.calm && !this.#metDeletion(error))) throw error;
        await this.#world.scheduler.sleep(this.#world.chance.upTo(2000));
      }
    }
  }

  /** An add whose task is deleted while it contests its unique key cannot tell that from a lost contest. */
  #metDeletion({ message }): boolean {
    const [, id] = /^task "(.+)" was settled by another process/.exec(message) ?? [];
    return [...this.#world.ledger.deleted].some((name) => name.startsWith(`${id}@`));
  }

  async #close({ host, engine }: Node): Promise<void> {
    const world = this.#world;
    this.#closed.add(host);
    this.#remove(host);
    await new Promise<void>((resolve) => {
      host.onCrash.add(resolve);
      host.deliver(() => void engine.close().then(resolve));
    });
    // Calls that were under way get a moment to fail.
    await world.scheduler.sleep(500);
    const idle = !host.alive || host.frozenUntil > 0 || host.timers === 0;
    world.check("nothing left", idle, `${host.name} has closed, and still has ${host.timers} timers`);
  }

  #remove(host: Host): void {
    const index = this.#nodes.findIndex((node) => node.host === host);
    if (index >= 0) this.#nodes.splice(index, 1);
  }
}

interface Manner {
  readonly expected?: readonly ErrorCode[];
  readonly home?: number;
}
