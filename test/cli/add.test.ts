import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../support/processes.js";
import { useServer, writeScratch } from "./session.js";

const { start, baton, json } = useServer();

test("add prints the id alone, and status shows the outcome", async () => {
  const { stdout, code } = await baton('add sum {"a":5,"b":4}');
  expect({ stdout, code }).toEqual({ stdout: expect.stringMatching(/^\S+\n$/), code: 0 });
  const status = await baton(`status ${stdout.trim()} --wait`);
  expect(status).toMatchObject({ code: 0, stdout: expect.stringMatching(/^State +succeeded$[^]*^Result +9$/m) });
});

test("every field of a spec has a flag", async () => {
  await baton("add idle --id first -q idle");
  const added = await baton(
    "add idle [1] --id full -q idle --priority high --tag a=1 --tag b=x=y --run-at 2090-01-01T00:00Z " +
      "--deadline 2091-01-01T00:00Z --max-retries 7 --backoff exponential --backoff-delay 90s --backoff-max-delay 1h30m " +
      "--backoff-multiplier 1.5 --backoff-jitter 0 --timeout 1m --failure-retention 1d --unique-key u --unique-window 1h " +
      "--unique-replace --concurrency-key c --concurrency-limit 2 --depends-on first --on-failure alert=true",
    ["--retention", "2 days"],
  );
  expect(added.stderr).toBe("");
  expect((await json("status full")).spec).toMatchObject({
    ...{ name: "idle", payload: [1], queue: "idle", priority: "high", tags: { a: "1", b: "x=y" }, maxRetries: 7 },
    ...{ runAt: "2090-01-01T00:00:00.000Z", deadline: "2091-01-01T00:00:00.000Z", dependsOn: ["first"] },
    ...{ timeout: 60_000, retention: 172_800_000, failureRetention: 86_400_000 },
    backoff: { strategy: "exponential", delay: 90_000, maxDelay: 5_400_000, multiplier: 1.5, jitter: 0 },
    unique: { key: "u", window: 3_600_000, replace: true },
    concurrency: { key: "c", limit: 2 },
    onFailure: { name: "alert", payload: true },
  });
});

test("payloads keep their bytes, whether JSON or not", async () => {
  const payload = '{"id": 9223372036854775807, "price":1.10}';
  await baton("add idle --id exact -q idle", [payload]);
  expect((await baton("status exact --json")).stdout).toContain(`"payload":${payload}`);

  const input = Buffer.from([0xff, 0xfe, 0x00, 0x0d]);
  await baton("add idle --id binary -q idle --content-type image/png --payload-file -", [], { input });
  expect((await json("status binary")).spec.payloadBase64).toBe(input.toString("base64"));
});

test("a date with no zone is local time, and is echoed with its zone", async () => {
  const env = { TZ: "America/New_York" };
  const { stderr } = await baton("add idle --id local -q idle --run-at", ["2030-07-01 09:00"], { env });
  expect(stderr).toContain("2030-07-01 09:00:00 -04:00 (America/New_York)");
  expect((await json("status local")).runAt).toBe("2030-07-01T13:00:00.000Z");

  const skipped = await baton("add idle --run-at", ["2030-03-10 02:30"], { env });
  expect(skipped).toMatchObject({ code: 2, stderr: expect.stringContaining("a clock change skips") });
});

describe("--wait", () => {
  test("shows progress, then prints the result alone", async () => {
    const gate = join(scratchFolder(), "gate");
    const waiting = start("add hold --wait", [JSON.stringify(gate)]);
    await waiting.waitFor(/running 50% half way/);
    writeFileSync(gate, "");
    expect(await waiting.exited).toMatchObject({ code: 0, stdout: '"released"\n' });
  });

  test("gets the result of a task that is not kept", async () => {
    expect(await baton("add double 4 --wait --raw --retention 0")).toMatchObject({ code: 0, stdout: "8" });
  });

  test("exits 1 for a failed task, and 6 when the time runs out", async () => {
    const failed = await baton('add fail "broken" --max-retries 0 --wait');
    expect(failed).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(/failed: .*broken/) });
    const late = await baton("add idle -q idle --wait-timeout 50ms");
    expect(late).toMatchObject({ code: 6, stderr: expect.stringContaining("is still queued") });
  });
});

describe("--file", () => {
  const lines = (count: number) => Array.from({ length: count }, (_, i) => `{"name":"idle","payload":${i}}`);

  test("adds thousands of tasks, and flags fill in what a line leaves out", async () => {
    const own = '{"name":"idle","id":"own","queue":"elsewhere","payload":9223372036854775807}';
    const text = `\uFEFF${[...lines(2500), "", own, own].join("\r\n")}`;
    const added = await baton("add -q bulk --max-retries 9 -f", [
      writeScratch("a.jsonl", Buffer.from(text, "utf16le")),
    ]);
    expect(added.stderr).toMatch(/adding 39%[^]*Added 2,501 tasks, and skipped 1 duplicate/);
    expect(new Set(added.stdout.trim().split("\n")).size).toBe(2501);
    expect((await json("list -q bulk --limit 0")).items).toHaveLength(2500);
    const { stdout } = await baton("status own --json");
    expect(stdout).toContain('"payload":9223372036854775807');
    expect(JSON.parse(stdout).spec).toMatchObject({ queue: "elsewhere", maxRetries: 9 });
  });

  test.each([
    ['{"name":"idle",}', "line 1502: the input is not valid JSON"],
    ["[", "line 1502: a list starts here"],
    ['{"name":"idle","maxRetries":-1}', "line 1502: maxRetries"],
    ['{"name":"idle","dependsOn":["nobody"]}', 'line 1502: dependsOn "nobody" is neither'],
  ])("adds nothing if a late line is %s", async (bad, message) => {
    const refused = await baton("add -q refused -f -", [], { input: [...lines(1500), "", bad].join("\n") });
    expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect((await json("list -q refused")).items).toEqual([]);
  });

  test("lets a line depend on earlier lines and on stored tasks", async () => {
    await baton("add double 1 --id stored");
    const input = [
      { id: "left", dependsOn: ["stored"] },
      { id: "right", dependsOn: ["stored"] },
      { id: "joined", dependsOn: ["left", "right"] },
    ].map((line) => JSON.stringify({ name: "double", payload: 2, ...line }));
    const added = await baton("add -f - --wait", [], { input: input.join("\n") });
    expect(added).toMatchObject({ code: 0, stderr: expect.stringContaining("3 succeeded") });
  });

  test("with a name takes payloads, and can wait for all of them", async () => {
    const input = `${JSON.stringify(scratchFolder())}\n"nowhere"\n`;
    const { code, stdout, stderr } = await baton("add need -f - --wait --max-retries 0", [], { input });
    expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringMatching(/^task \S+ failed: .*not yet\n$/) });
    expect(stderr).toContain("1 succeeded, 1 failed");
  });
});
