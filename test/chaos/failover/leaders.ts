import { setTimeout } from "node:timers/promises";
import { vi } from "vitest";
import type { RunningPairing } from "../../support/backends.js";
import type { TestServer } from "../../support/servers.js";
import type { Nemesis } from "../rig/trial.js";

export const TASKS = 5000;

export const until = <T>(check: () => Promise<T>) => vi.waitFor(check, { timeout: 90_000, interval: 100 });

/** Its nodes tell clients their own addresses, so no proxy can stand in front of them. */
export function asPairing({ url, stop }: { url: string; stop(): Promise<void> }, query = ""): RunningPairing {
  return { broker: url + query, store: url + query, servers: [], stop };
}

/** On Redis, a reader can see an outcome that has not reached a replica yet, and that a failover then undoes. */
export const besidesUndoneOutcomes = ({ violations }) =>
  violations.filter(({ detail }) => !/ was .*, then /.test(detail));

export interface Leadership {
  /** Rejects while there is none, or while it has no follower in step. */
  leader(): Promise<TestServer>;
  /** Rejects until another has taken over. */
  replaced(old: TestServer): Promise<unknown>;
}

/** Kills the leader twice under load. It comes back once another has taken over, so recovery counts from the kill. */
export function killLeaders({ leader, replaced }: Leadership): Nemesis {
  return async ({ progress, inflict }) => {
    for (const share of [0.3, 0.7]) {
      const victim = await until(leader);
      await progress(share);
      const failOver = async () => {
        await inflict("SIGKILL leader", () => setTimeout(50).then(victim.kill));
        await until(() => replaced(victim));
        await victim.restart();
      };
      // With `replicas=1`, nothing moves until the new leader has a replica again.
      await Promise.all([progress(share + 0.2), failOver()]);
    }
  };
}
