import { describe, expect, onTestFinished, test } from "vitest";
import { memoryBackend } from "../../src/backends/memory/backend.js";
import { openBackends } from "../../src/backends/open.js";
import { Engine } from "../../src/engine/engine.js";
import { ManualClock } from "../../src/testing/clock.js";
import { json, onEachBackend, parse } from "./rig.js";

const START = Date.UTC(2030, 0, 1);
const MINUTE = 60_000;
const task = { task: { name: "a" } };

onEachBackend("schedules", (it) => {
  it("starts one chain for each tick, whichever engine finds it", async ({ api, take, expect }) => {
    const chain = { steps: [{ tasks: [{ name: "a", payload: json("x".repeat(500)) }] }] };
    await api.putSchedule({ name: "rapports/été", cron: "* * * * * *", catchUp: "all", target: { chain } });
    const attempts = await take(3);
    const ticks = attempts.map(({ tickAt }) => tickAt).sort();
    expect(ticks.map((tick) => tick - ticks[0])).toEqual([0, 1000, 2000]);
    expect(parse(attempts[0].payload)).toHaveLength(500);
    expect((await api.getChain(attempts[0].chainId)).scheduleName).toBe("rapports/été");
  });
});

/** A deployment on a clock of its own, whose engines can be stopped and started. */
function deployment() {
  const clock = new ManualClock(START);
  const backend = memoryBackend({ clock });
  const engines = new Set();
  const settle = async () => {
    do await Promise.all([...engines].map((engine) => engine.idle()));
    while (!(await clock.isQuietForATurn()));
  };
  const stop = async () => {
    await Promise.all([...engines].map((engine) => engine.close()));
    engines.clear();
  };
  onTestFinished(stop);
  return {
    stop,
    async start() {
      const ports = await openBackends({ broker: backend, store: backend });
      const engine = await Engine.open({ ...ports, clock, pollInterval: 60 * MINUTE, lease: 600 * MINUTE });
      engines.add(engine);
      await settle();
      return engine;
    },
    async advanceTo(minutes) {
      do await settle();
      while (clock.step(START + minutes * MINUTE));
    },
  };
}

const minutesOf = (times) => times.map((time) => (time - START) / MINUTE);
const claimAll = async (api) => (await api.claimTasks({ workerId: "w", maxTasks: 1000 })).attempts;
const ticksRun = async (api) => minutesOf((await claimAll(api)).map(({ tickAt }) => tickAt));

describe("schedules", () => {
  test.each([
    ["latest", [5]],
    ["none", []],
    ["all", [1, 2, 3, 4, 5]],
  ])("catch up on %s of the ticks that passed while nothing ran", async (catchUp, expected) => {
    const { start, stop, advanceTo } = deployment();
    await (await start()).putSchedule({ name: "s", cron: "* * * * *", catchUp, target: task });
    await stop();
    await advanceTo(5.5);
    const api = await start();
    await advanceTo(6.5);
    expect(await ticksRun(api)).toEqual([...expected, 6]);
  });

  test("keep an interval and a pause when they are put again", async () => {
    const { start, stop, advanceTo } = deployment();
    const spec = { name: "s", cron: "@every 10m", target: task };
    for (const minutes of [4, 8, 12]) {
      await (await start()).putSchedule(spec);
      await advanceTo(minutes);
      await stop();
    }
    const api = await start();
    await api.pauseSchedule("s");
    expect(await api.putSchedule({ ...spec, target: { task: { name: "b" } } })).toMatchObject({ paused: true });
    await advanceTo(45);
    expect(minutesOf([(await api.resumeSchedule("s")).nextRunAt])).toEqual([55]);
    expect(await ticksRun(api)).toEqual([10]);
  });

  test("skip ticks while a run goes on, but not after one that failed", async () => {
    const { start, advanceTo } = deployment();
    const [api] = [await start(), await start()];
    await api.putSchedule({ name: "s", cron: "* * * * *", skipOverlap: true, target: task });
    for (const [from, until, kind] of [
      [1, 1.5, "failure"],
      [2, 4.5, "success"],
    ]) {
      await advanceTo(from);
      const [{ lease }] = await claimAll(api);
      await advanceTo(until);
      await api.finishTasks([{ kind, lease, message: "no", permanent: true }]);
    }
    await advanceTo(5);
    expect((await api.getSchedule("s")).runs.map(({ id }) => id !== undefined)).toEqual([
      true,
      true,
      false,
      false,
      true,
    ]);
  });

  test("run now once for each id, and stop when deleted", async () => {
    const { start, advanceTo } = deployment();
    const api = await start();
    await api.putSchedule({ name: "s", cron: "* * * * *", target: { task: { name: "a", payload: json(1) } } });
    expect([await api.triggerSchedule("s", "x"), await api.triggerSchedule("s", "x")]).toEqual(["x", "x"]);
    expect((await api.listSchedules()).items).toMatchObject([
      { runs: [{ id: "x" }], spec: { target: { task: { payload: undefined } } } },
    ]);
    await api.deleteSchedule("s");
    await advanceTo(3);
    expect(await ticksRun(api)).toEqual([0]);
    await expect(api.getSchedule("s")).rejects.toMatchObject({ code: "not_found" });
  });
});
