import { BatonError } from "../../../src/model/errors.js";
import type { Host } from "./host.js";
import { CALL_FAULTS } from "./profile.js";
import type { World } from "./world.js";

export interface Call<T> {
  readonly name: string;
  /** What the server does with it. */
  readonly apply: () => Promise<T>;
  /** What the caller hears if the answer is lost. Default: an error. */
  readonly unanswered?: T;
}

/** The way from one process to one server, on which any call can meet any fault. */
export class Link {
  readonly #world: World;
  readonly #host: Host;
  readonly #server: { readonly downUntil: number };

  constructor(world: World, host: Host, server: { readonly downUntil: number }) {
    this.#world = world;
    this.#host = host;
    this.#server = server;
  }

  call<T>({ name, apply, unanswered }: Call<T>): Promise<T> {
    const [world, host] = [this.#world, this.#host];
    const { scheduler, chance, profile } = world;
    world.count("port calls");
    return new Promise((resolve, reject) => {
      if (!host.alive) return;
      const answer = (delay: number, how: () => void) => scheduler.after(delay, () => host.deliver(how));
      const refuse = () => reject(new BatonError("unavailable", `${name} met a simulated fault`));
      const candidate = chance.pick(CALL_FAULTS);
      // Writes are where the races are, and a crash undoes so much that it must be rarer than the rest.
      const rate = profile.faultRate * (name === "commit" ? 3 : 1) * (candidate.startsWith("crash") ? 0.3 : 1);
      const fault = world.strikes(candidate, `${host.name} ${name}`, rate) ? candidate : undefined;

      if (fault === "crash before") return host.crash();
      if (fault === "refuse" || this.#server.downUntil > scheduler.elapsed()) return void answer(1, refuse);
      const lost = fault === "lose reply" || fault === "land late";
      // A lost answer is either noticed at once or left to the caller's deadline.
      const giveUp = () => chance.odds(0.85) && answer(1, unanswered ? () => resolve(unanswered) : refuse);
      const slowThere = fault === "land late" || (fault === "delay" && chance.odds(0.5));
      if (fault === "land late") giveUp();

      const arrive = async () => {
        const result = await apply();
        if (fault === "crash after") host.crash();
        if (fault === "lose reply") giveUp();
        if (!lost) answer(fault === "delay" && !slowThere ? world.holdUp() : world.latency(), () => resolve(result));
      };
      scheduler.after(slowThere ? world.holdUp() : world.latency(), () => world.spawn(arrive()));
    });
  }
}
