// One worker with nothing to do, and a way to ask whether it still works.
import { join } from "node:path";
import { vi } from "vitest";
import { openApi } from "../../../src/client/open.js";
import { scratchFolder, startServe } from "../../support/processes.js";
import { HANDLERS, TETHERED } from "./fleet.js";

/** The bound that docs/verification.md states. It is generous, because the machine may be busy. */
export const RESUMES_WITHIN = 45_000;

export async function startIdleWorker(url: string) {
  const env = { ...TETHERED, LEDGER: join(scratchFolder(), "ledger") };
  const server = await startServe(["--backend", url, "--handlers", HANDLERS, "--http", "off"], { env });
  const api = await openApi({ server: `grpc://${server.address}` });
  const soon = (check) => vi.waitFor(check, { timeout: RESUMES_WITHIN, interval: 50 });
  const untilHealthIs = (healthy: boolean) =>
    soon(async () => {
      const checks = await api.checkHealth();
      if (checks.every(({ problem }) => !problem) !== healthy) throw new Error(JSON.stringify(checks));
    });
  const times: string[] = [];
  return {
    untilHealthIs,
    /** Adds a task, waits for it to succeed, and notes how long that took. */
    async worksAfter(event: string) {
      const startedAt = Date.now();
      await soon(async () => {
        await api.addTask({ id: event, name: "tick" });
        const { state } = await api.getTask(event, { wait: 1000 });
        if (state !== "succeeded") throw new Error(`after ${event}, a task stays ${state}`);
      });
      times.push(`${event} ${((Date.now() - startedAt) / 1000).toFixed(1)} s`);
      await untilHealthIs(true);
    },
    async stop() {
      console.log(`An idle worker on ${url.split(":")[0]} ran a task after: ${times.join(", ")}`);
      await api.close();
      await server.stop("SIGKILL");
    },
  };
}
