import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { describe } from "vitest";
import { CatchUp } from "../../../src/gen/baton/v1/schedule_service.js";
import { complaints, fixture, scenario } from "../rig/deployment.js";
import { duration, millis, range, schedule, task } from "../rig/messages.js";

const skewed = (skew) => ({
  NODE_OPTIONS: `--import=${pathToFileURL(fixture("skewed-clock.js"))}`,
  CLOCK_SKEW: String(skew),
});

const ticksOf = (runs) => runs.map(({ tickAt }) => tickAt).toSorted((a, b) => a - b);

describe.concurrent("a schedule", () => {
  // This store has no clock, so each server goes by its own.
  scenario("that three servers hold, with clocks a second apart, ticks once", { on: "sqlite" }, async (deployment) => {
    const { serve, ledger, expect } = deployment;
    const servers = await Promise.all([-500, 0, 500].map((skew) => serve({ working: true, env: skewed(skew) })));
    const target = task("quick", undefined, { retention: duration(0) });
    const spec = schedule("tick", "* * * * * *", target, { catchUp: CatchUp.ALL });
    await Promise.all(servers.map(({ client }) => client.putSchedule(spec)));

    await ledger.until(5);
    await servers[2].stop();
    await ledger.until(10);
    await Promise.all(servers.map((server) => server.stop()));
    const ticks = ticksOf(ledger.runs()).slice(0, 10);
    expect(ticks).toEqual(range(10).map((n) => ticks[0] + n * 1000));
    expect(servers.flatMap(complaints)).toEqual([]);
  });

  scenario("catches up as it was told to, once a killed server is back", { on: "redis" }, async (deployment) => {
    const { serve, ledger, expect } = deployment;
    const policies = { latest: CatchUp.LATEST, all: CatchUp.ALL };
    const specs = [
      ...Object.entries(policies).map(([name, catchUp]) =>
        schedule(name, "* * * * * *", task("quick", name), { catchUp }),
      ),
      schedule("interval", "@every 1h", task("quick", "interval")),
    ];
    const putAll = ({ client }) => Promise.all(specs.map(client.putSchedule));
    const first = await serve();
    const before = await putAll(first);
    await first.stop("SIGKILL");
    const downAt = Date.now();
    await sleep(6000);
    const upAt = Date.now();
    const after = await putAll(await serve({ working: true }));
    const readyAt = Date.now();

    const ticks = (payload) => ticksOf(ledger.runs({ payload }));
    for (const name of ["latest", "all"]) await expect.poll(() => ticks(name).at(-1)).toBeGreaterThan(readyAt + 1000);
    const start = millis(before[1].nextRunAt);
    await expect.poll(() => ticks("all").slice(0, 7)).toEqual(range(7).map((n) => start + n * 1000));
    expect(ticks("latest").filter((tick) => tick > downAt && tick < upAt - 1000)).toEqual([]);
    expect(after[2].nextRunAt).toEqual(before[2].nextRunAt);
  });

  scenario("runs the one tick that it missed, once", { on: "nats" }, async ({ serve, ledger, expect }) => {
    const first = await serve();
    const soon = new Date(Date.now() + 6000);
    const daily = `${soon.getUTCSeconds()} ${soon.getUTCMinutes()} ${soon.getUTCHours()} * * *`;
    await first.client.putSchedule(schedule("daily", daily, task("quick")));
    const tickAt = soon.setUTCMilliseconds(0);
    await first.stop();
    await sleep(tickAt + 2000 - Date.now());

    const servers = await Promise.all([serve({ working: true }), serve({ working: true })]);
    await ledger.until(1);
    const { runs, nextRunAt } = (await servers[0].client.call("getSchedule", { name: "daily" })).schedule;
    await Promise.all(servers.map((server) => server.stop()));
    expect(ledger.runs()).toMatchObject([{ id: runs[0].id, tickAt }]);
    expect(millis(nextRunAt)).toBe(tickAt + 86_400_000);
  });

  scenario("that forbids overlap skips ticks during a run, not after a failure", { on: "nats" }, async (deployment) => {
    const { serve, ledger, expect } = deployment;
    const { client } = await serve({ working: true });
    await client.putSchedule(schedule("solo", "* * * * * *", task("failThenHold"), { skipOverlap: true }));
    const [failed, long] = await ledger.until(2);
    const skipped = async () => {
      const { runs } = (await client.call("getSchedule", { name: "solo" })).schedule;
      return runs.filter(({ id, tickAt }) => id === "" && millis(tickAt) > long.tickAt).length;
    };
    await expect.poll(skipped, { interval: 200 }).toBeGreaterThanOrEqual(2);
    expect(ledger.runs()).toHaveLength(2);
    ledger.open();

    expect(ledger.peak(await ledger.until(3))).toBe(1);
    expect(await client.allFinished([failed.id, long.id])).toMatchObject([{ state: "FAILED" }, { state: "SUCCEEDED" }]);
  });
});
