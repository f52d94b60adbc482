import { describe, expect, it } from "vitest";
import { handler, openRig } from "./rig.js";

const job = handler("job", () => undefined);
const batch = (options) => ({ ...job, kind: "batch", batch: options });

describe("a worker refuses, by the name of the field", () => {
  it.each([
    ["handlers", [], {}],
    ["handlers", [job, job], {}],
    [
      "handlers",
      [
        { ...job, name: undefined },
        { ...job, name: undefined },
      ],
      {},
    ],
    ["handlers[0]", [null], {}],
    ["handlers[0].name", [{ ...job, name: "a\nb" }], {}],
    ["handlers[0].batch.size", [batch({ size: 0 })], {}],
    ["batch.wait", [batch({ size: 2, wait: "soon" })], {}],
    ["module", [{ ...job, kind: "thread", entry: { module: "" } }], {}],
    ["concurrency", [batch({ size: 50 })], { concurrency: 10 }],
    ["concurrency", [job], { concurrency: 0 }],
    ["concurrency", [job], { concurrency: "10" }],
    ["queues", [batch({ size: 5 })], { queues: [{ name: "a", concurrency: 4 }] }],
    ["queues", [job], { queues: [] }],
    ["queues", [job], { queues: "default" }],
    ["queues[1]", [job], { queues: ["a", "a"] }],
    ["queues[0]", [job], { queues: [{ weight: 1 }] }],
    ["queues[0].weight", [job], { queues: [{ name: "a", weight: 0 }] }],
    ["queues[0].weight", [job], { queues: [{ name: "a", weight: 2 }], order: "strict" }],
    ["queues[0].concurrency", [job], { queues: [{ name: "a", concurrency: 1.5 }] }],
    ["concurency", [job], { concurency: 5 }],
    ["queues[0].limit", [job], { queues: [{ name: "a", limit: 2 }] }],
    ["order", [job], { order: "random" }],
    ["threads", [job], { threads: -1 }],
    ["grace", [job], { grace: -1 }],
    ["middleware[0]", [job], { middleware: ["log"] }],
    ["backoff", [job], { backoff: { delay: 5 } }],
    ["listeners[0]", [job], { listeners: [null] }],
    ["onStart", [job], { onStart: true }],
    ["id", [job], { id: "" }],
  ])("a bad %s (%#)", async (field, handlers, options) => {
    const rig = await openRig();
    expect(() => rig.work(handlers, options)).toThrow(expect.objectContaining({ code: "invalid_argument", field }));
  });
});
