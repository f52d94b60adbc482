// The tests of the worker and the library run in memory by themselves. This runs them again on another store.
import { describe } from "vitest";
import { backends } from "../../support/backends.js";
import { defaultTo } from "../../support/default-backend.js";

/** Call it once in a file, because a module defines its tests only when it is first imported. */
export function featuresOn(name: string): void {
  const backend = backends.find((each) => each.name === name);
  describe.runIf(backend)(`on ${name}`, async () => {
    defaultTo(backend);
    await import("../auto-concurrency.test.js");
    await import("../batches.test.js");
    await import("../closing.test.js");
    await import("../middleware.test.js");
    await import("../retries.test.js");
    await import("../slots.test.js");
    await import("../threads.test.js");
    await import("../../client/callbacks.test.js");
    await import("../../client/codecs.test.js");
    await import("../../client/control.test.js");
  });
}
