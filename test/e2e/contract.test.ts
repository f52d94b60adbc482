// The corners of chains, keys and cron, as a client in any language meets them.
import { afterAll, beforeAll, describe, test } from "vitest";
import { sharedPairings } from "../support/backends.js";
import { deploy, TIMEOUT } from "./rig/deployment.js";
import { chain, duration, failingOnce, millis, range, schedule, task, timestamp } from "./rig/messages.js";
import { refusal } from "./rig/plain-client.js";

let deployment, ledger, client;

beforeAll(async () => {
  deployment = await deploy(sharedPairings.find(({ name }) => name === "sqlite"));
  const server = await deployment.serve({ env: { TZ: "Pacific/Auckland" } });
  await deployment.work({ through: server, args: ["--concurrency", "50"] });
  ({ ledger } = deployment);
  ({ client } = server);
}, TIMEOUT);
afterAll(() => deployment?.stop());

const timesRun = ({ id }) => ledger.runs({ id }).length;

describe.concurrent("a chain", () => {
  const places = range(3).flatMap((position) => [1, 3].map((width) => ({ position, width })));

  test.for(places)("ends at a failure in step $position, of $width", async ({ position, width }, { expect }) => {
    const steps = range(3).map((step) =>
      range(width).map((n) => task(step === position && n === 0 ? "fail" : "quick", "no")),
    );
    const id = await client.addChain(chain(steps, { onFailure: task("gather") }));
    const failed = await client.chainFinished(id);
    expect(failed).toMatchObject({
      state: "FAILED",
      error: { message: expect.stringContaining(failed.steps[position][0].id) },
    });

    const later = await client.allFinished(
      failed.steps
        .slice(position + 1)
        .flat()
        .map(({ id }) => id),
    );
    expect(later).toMatchObject(
      Array((2 - position) * width).fill({ state: "CANCELLED", errors: [{ kind: "UPSTREAM" }] }),
    );
    expect(later.map(timesRun)).toEqual(later.map(() => 0));
    const alarm = await client.finished(failed.fallbackId);
    expect([alarm.value.length, timesRun(alarm)]).toEqual([1, 1]);
  });

  test.for([0, 1, 2])("gives the step after one of %i a list of that length", async (width, { expect }) => {
    const id = await client.addChain(chain([range(width).map((n) => task("quick", n)), task("gather")]));
    expect(await client.chainFinished(id)).toMatchObject({ state: "SUCCEEDED", value: range(width) });
  });

  test("may have one step, but not none", async ({ expect }) => {
    expect(await client.chainFinished(await client.addChain(chain([task("double", 4)])))).toMatchObject({ value: 8 });
    expect(await refusal(client.addChain(chain([])))).toEqual({
      code: "INVALID_ARGUMENT",
      details: expect.stringContaining("steps"),
    });
  });
});

describe.concurrent("a unique key", () => {
  const unique = (key, replace = false) => ({ unique: { key, replace, window: undefined } });

  test("that keeps the latest runs the first and the last, one after the other", async ({ expect }) => {
    const add = (version) => client.add(task("hold", version, unique("latest", true)));
    const first = await add("v1");
    await ledger.until(1, { id: first });
    const ids = [first, await add("v2"), await add("v3")];
    for (const gate of ["v3", "v2", "v1"]) ledger.open(gate);

    expect((await client.allFinished(ids)).map(({ state }) => state)).toEqual(["SUCCEEDED", "CANCELLED", "SUCCEEDED"]);
    const runs = ledger.runs({ name: "hold" });
    expect([runs.map(({ payload }) => payload), ledger.peak(runs)]).toEqual([["v1", "v3"], 1]);
  });

  test("whose task waits to retry settles a conflict when adding, and holds up nothing else", async ({ expect }) => {
    const holder = await client.add(task("quick", "same", { ...unique("jam"), ...failingOnce(3_600_000) }));
    await expect.poll(() => client.status(holder)).toMatchObject({ state: "RETRYING" });
    const again = await client.call("addTask", { task: task("quick", "same", unique("jam")), watch: false });
    expect(again).toEqual({ id: holder, duplicate: true });

    const others = await client.allFinished(await client.addAll(Array(50).fill(task("quick", "same"))));
    expect(others.map((other) => [other.state, timesRun(other)])).toEqual(Array(50).fill(["SUCCEEDED", 1]));
  });
});

describe.concurrent("cron", () => {
  test.for([
    ["0 8 * * 0", "America/Chicago", "2026-03-08T05:45Z", ["2026-03-08T13:00Z"]],
    ["30 2 * * *", "Europe/Rome", "2025-03-29T12:00Z", ["2025-03-30T01:30Z", "2025-03-31T00:30Z"]],
    ["0 1 4 11 *", "America/Sao_Paulo", "2018-11-04T02:00Z", ["2018-11-04T03:00Z"]],
    [
      "0 * * * *",
      "America/Los_Angeles",
      "2026-11-01T06:30Z",
      ["07", "08", "09", "10"].map((hour) => `2026-11-01T${hour}:00Z`),
    ],
    ["30 1 * * *", "America/Los_Angeles", "2026-11-01T06:30Z", ["2026-11-01T08:30Z", "2026-11-02T09:30Z"]],
    ["0 0 29 2 *", "UTC", "2026-01-01T00:00Z", ["2028-02-29T00:00Z"]],
    ["0 0 * * 7", "UTC", "2026-01-01T00:00Z", ["2026-01-04T00:00Z"]],
  ])("previews %s in %s, whatever the server's zone", async ([cron, timeZone, after, expected], { expect }) => {
    const request = { cron, timeZone, after: timestamp(Date.parse(after)), count: expected.length };
    expect((await client.call("previewSchedule", request)).times.map(millis)).toEqual(expected.map(Date.parse));
  });

  test.for([
    ["0 0 31 4,6 *", "", "cron"],
    ["0 0 30 2 *", "", "cron"],
    ["", "", "cron"],
    ["0 0 * * *", "Mars/Olympus", "time_zone"],
  ])("refuses %j in %j, and stores nothing", async ([cron, timeZone, field], { expect }) => {
    const putting = client.putSchedule(schedule("impossible", cron, task("quick"), { timeZone }));
    expect(await refusal(putting)).toEqual({ code: "INVALID_ARGUMENT", details: expect.stringContaining(field) });
    expect(await refusal(client.call("getSchedule", { name: "impossible" }))).toMatchObject({ code: "NOT_FOUND" });
  });
});

test.concurrent.for([
  ["name", task("")],
  ["timeout", task("quick", 1, { timeout: duration(-1000) })],
  ["payload.*1 MiB", task("quick", Buffer.alloc(2 ** 20 + 1))],
])("a bad %s is refused by name, with the rest of its batch", async ([field, bad], { expect }) => {
  const adding = client.addAll([task("quick", 1, { id: field }), bad]);
  expect(await refusal(adding)).toEqual({ code: "INVALID_ARGUMENT", details: expect.stringMatching(field) });
  expect(await refusal(client.status(field))).toMatchObject({ code: "NOT_FOUND" });
});
