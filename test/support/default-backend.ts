// Where a test's engine keeps its tasks when the test names no backend.
import { afterAll, beforeAll } from "vitest";
import { freshNamespace, type RunningBackend, type TestBackend } from "./backends.js";

let running: RunningBackend | undefined;

/** In memory, unless the test is in a suite that has called `defaultTo`. */
export function defaultBackend() {
  return { backend: running?.url ?? "memory:", namespace: freshNamespace() };
}

/** Starts one server for the tests of the present suite, each of which gets a namespace on it. */
export function defaultTo(backend: TestBackend): void {
  beforeAll(async () => void (running = await backend.start()));
  afterAll(async () => {
    await running?.stop();
    running = undefined;
  });
}
