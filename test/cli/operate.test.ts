import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { table } from "../../services/cli/output/table.js";
import { runBaton, scratchFolder } from "../support/processes.js";
import { useServer } from "./session.js";

const { start, baton, json } = useServer();
const ids = (page: { items: { id: string }[] }) => page.items.map(({ id }) => id).sort();

test("list filters and pages, and cancel and delete go on past an unknown id", async () => {
  const input = ["a", "b", "c"].map((id) => JSON.stringify({ id, name: "idle", tags: { own: id } })).join("\n");
  await baton("add -q listed -f -", [], { input });
  expect((await baton("list -q listed --tag own=b")).stdout).toMatch(
    /^ID +NAME +QUEUE +STATE.*\nb +idle +listed +queued.*\n$/,
  );
  const first = await json("list -q listed --limit 2");
  const second = await json("list -q listed --page-token", [first.nextPageToken]);
  expect([...ids(first), ...ids(second)].sort()).toEqual(["a", "b", "c"]);

  expect(await baton("cancel a nobody b")).toMatchObject({ code: 3, stdout: "a cancelled\nb cancelled\n" });
  expect(await baton("delete a")).toMatchObject({ code: 0, stdout: "a deleted\n" });
  expect(await baton("delete --all -q listed --state cancelled")).toMatchObject({ code: 0, stdout: "b deleted\n" });
  expect(ids(await json("list -q listed"))).toEqual(["c"]);
});

test("a failed task shows its error and stack, and runs again once retried", async () => {
  const file = join(scratchFolder(), "mended");
  await baton("add need --id broken --max-retries 0 --wait", [JSON.stringify(file)]);
  expect(await baton("status broken")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/not yet\n.*handlers\.js/),
  });
  writeFileSync(file, "");
  expect((await baton("retry --all --state failed --name need")).stdout).toMatch(/^broken \w+\n$/);
  expect(await json("status broken --wait")).toMatchObject({ state: "succeeded", result: 1 });
});

test("a queue's limits are set, shown and lifted", async () => {
  await baton("queue settings limited --max-running 3 --rate-limit 100/m --auto-pause 5/30s");
  const limits = "paused, at most 3 running, 100 per 1m, rests 30s after 5 failures";
  expect((await baton("queue pause limited")).stdout).toBe(`limited: ${limits}\n`);
  expect((await baton("queue list")).stdout).toMatch(new RegExp(`^limited .*${limits}$`, "m"));
  await baton("queue settings limited --rate-limit 0 --auto-pause 0");
  expect((await json("queue resume limited")).settings).toEqual({ paused: false, maxRunning: 3 });
});

test("a queue is purged by state, and deleted with unfinished tasks only by force", async () => {
  await baton("add -q doomed -f -", [], { input: '{"name":"idle"}\n{"name":"idle","delay":"1h"}' });
  expect((await baton("queue purge doomed --state scheduled,failed")).stdout).toBe("Deleted 1 task\n");
  expect(await baton("queue delete doomed")).toMatchObject({
    code: 5,
    stderr: expect.stringContaining("1 unfinished"),
  });
  expect((await baton("queue delete doomed --force")).code).toBe(0);
  expect((await baton("queue settings doomed")).code).toBe(3);
});

test("watch and stats follow outcomes live, and stop cleanly", async () => {
  await baton("add double 1 -q worked --wait");
  const watch = start("queue watch worked --json");
  const stats = start("stats --json --count 0 --interval 100ms");
  await Promise.all([watch.waitFor(/Watching/), stats.waitFor(/"name":"worked"[^\n]*"perSecond"/)]);
  await baton("add double 1 -q worked --id watched");
  await Promise.all([watch.waitFor(/"watched".*\n/), stats.waitFor(/"successes":(?!0,)/)]);
  expect(JSON.parse(watch.stdout())).toMatchObject({ taskId: "watched", state: "succeeded" });
  expect(await Promise.all([watch.stop("SIGINT"), stats.stop("SIGINT")])).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect((await baton("stats")).stdout).toMatch(/1 worker\nQUEUE +SCHEDULED[^]*^worked( +0){5} +2 /m);
});

test("stats has rates from its second update on, however many queues there are", async () => {
  const backend = ["--backend", `sqlite:${join(scratchFolder(), "baton.db")}`];
  const input = Array.from({ length: 120 }, (_, n) => JSON.stringify({ name: "idle", queue: `q${n}` })).join("\n");
  await runBaton(["add", "-f", "-", ...backend], { input });
  const { stdout } = await runBaton(["stats", "--json", "--count", "2", "--interval", "100ms", ...backend]);
  expect(stdout.split("\n", 2).map((update) => update.match(/"perSecond"/g)?.length)).toEqual([undefined, 120]);
});

test("users' text cannot steer the terminal", async () => {
  const hostile = "\u001b]0;title\u0007\u009b2J\u202e\rforged";
  const outputs = [
    await baton("add fail --id hostile --max-retries 0 --wait --tag", [`t=${hostile}`, JSON.stringify(hostile)]),
    await baton("status hostile"),
    await baton("list --name fail"),
    await baton("status", [hostile]),
    await baton("list", [`--${hostile}`]),
  ];
  for (const { stdout, stderr } of outputs) {
    expect(stdout + stderr).toContain("\\u009b2J");
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  }
});

test("tables line up wide characters and numbers", async () => {
  const rows = [
    { name: "請求書", count: 7 },
    { name: "mail", count: 1234567 },
  ];
  expect(await table(rows, { name: (row) => row.name, empty: () => undefined, count: (row) => row.count })).toEqual([
    "NAME      COUNT",
    "請求書        7",
    "mail    1234567",
  ]);
});
