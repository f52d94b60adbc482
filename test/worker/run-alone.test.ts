import { describe, expect, it } from "vitest";
import { detoured, gate, handler, never, openRig } from "./rig.js";

/** Marks the tasks named "suspect" as the engine does those that have lost workers. */
function suspecting(engine, detours = {}) {
  const claimTasks = async (request) => {
    const claim = await engine.claimTasks(request);
    return {
      ...claim,
      attempts: claim.attempts.map((attempt) => ({ ...attempt, runAlone: attempt.name === "suspect" })),
    };
  };
  return detoured(engine, { claimTasks, ...detours });
}

describe("a task that may be killing workers", () => {
  it("starts after its neighbours' outcomes are saved, and nothing starts beside it", async () => {
    const rig = await openRig();
    const [neighbourMayEnd, suspectMayEnd] = [gate(), gate()];
    const events = [];
    const finishTasks = (outcomes) => rig.engine.finishTasks(outcomes).finally(() => events.push("saved"));
    const noting = (name, until) => handler(name, () => (events.push(name), until?.opened));
    const handlers = [noting("neighbour", neighbourMayEnd), noting("suspect", suspectMayEnd), noting("later")];
    const worker = rig.work(handlers, { api: suspecting(rig.engine, { finishTasks }) });
    await rig.add("neighbour");
    await expect.poll(() => events).toEqual(["neighbour"]);
    await rig.add("suspect");
    await expect.poll(() => worker.running).toBe(2);
    const later = await rig.add("later");
    neighbourMayEnd.open();
    await expect.poll(() => events).toContain("suspect");
    expect(await rig.stateOf(later)).toBe("queued");
    suspectMayEnd.open();
    await rig.finished(later);
    expect(events.filter((event, index) => index < 3 || event !== "saved")).toEqual([
      "neighbour",
      "saved",
      "suspect",
      "later",
    ]);
  });

  it("is handed back unspent if the neighbours outlast half of its timeout, and work goes on", async () => {
    const rig = await openRig();
    let runs = 0;
    const handlers = [handler("neighbour", never), handler("suspect", () => runs++), handler("later", () => "ran")];
    const worker = rig.work(handlers, { api: suspecting(rig.engine) });
    await rig.add("neighbour");
    await expect.poll(() => worker.running).toBe(1);
    const id = await rig.add("suspect", 1, { timeout: 400 });
    await expect.poll(() => rig.engine.getTask(id)).toMatchObject({ state: "scheduled", attempts: 0, errors: [] });
    expect([(await rig.run("later")).value, runs]).toEqual(["ran", 0]);
  });
});
