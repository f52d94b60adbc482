import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { openApi, type OpenOptions } from "../../src/client/open.js";
import { recordingLogger } from "../support/batons.js";
import { type Exit, reapProcesses, ROOT, startBaton, startProcess } from "../support/processes.js";
import { startRedis } from "../support/servers.js";

export const text = (bytes?: Uint8Array) => Buffer.from(bytes ?? []).toString();

/** What a program printed, once it has ended well. */
export async function outputOf({ exited }: { readonly exited: Promise<Exit> }): Promise<string> {
  const { code, stdout, stderr } = await exited;
  expect(code, stdout + stderr).toBe(0);
  return stdout.trim();
}

/** Starts one of the examples' programs as its README says to. */
export function startExample(language: string, args: readonly string[], env: Record<string, string>) {
  return startProcess(join(ROOT, "examples", language, "run"), args, { env });
}

/** Runs Ruby that has Sidekiq set up as a client of this Redis, with the classes of jobs.rb. */
export function runRuby(program: string, env: { REDIS_URL: string; NAMESPACE?: string }) {
  return outputOf(startProcess("ruby", ["-r", join(ROOT, "test/polyglot/jobs.rb"), "-e", program], { env }));
}

export async function startBridge(args: readonly string[]) {
  const bridge = startBaton(["bridge", ...args]);
  await bridge.waitFor(/^Bridge is taking jobs/m);
  return bridge;
}

/** These end with the test, after its processes. */
export async function redisForTest() {
  const server = await startRedis();
  onTestFinished(() => reapProcesses().then(() => server.stop()));
  return server;
}

export async function apiForTest(options: OpenOptions) {
  const api = await openApi({ ...options, logger: recordingLogger() });
  onTestFinished(() => api.close());
  return api;
}
