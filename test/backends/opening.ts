import { expect, onTestFinished } from "vitest";
import { openBackends, type BackendTarget, type OpenOptions } from "../../src/backends/open.js";
import type { Store } from "../../src/ports/store.js";

/** Opens one target as broker and store until the test ends. */
export async function open(target: BackendTarget, options: Partial<OpenOptions> = {}) {
  const warnings: string[] = [];
  const opened = await openBackends({ broker: target, store: target, warn: (line) => warnings.push(line), ...options });
  const close = async () => void (await Promise.all([opened.broker.close(), opened.store.close()]));
  onTestFinished(close);
  return { ...opened, warnings, close };
}

/** Stops a server when the test ends. */
export async function forThisTest<T extends { stop(): Promise<void> }>(starting: Promise<T>): Promise<T> {
  const started = await starting;
  onTestFinished(() => started.stop());
  return started;
}

export function untilBack(store: Store): Promise<void> {
  return expect.poll(() => store.ping().then(() => true)).toBe(true);
}

/** Matches a `BatonError` of one line. */
export function failure(code: string, message: RegExp): object {
  return { name: "BatonError", code, message: expect.stringMatching(new RegExp(`^(?=.*${message.source}).*$`)) };
}
