import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runBaton, scratchFolder } from "../support/processes.js";
import { useServer, writeScratch } from "./session.js";

const { baton, json } = useServer();

const FAN_IN = `
steps:
  - name: sum
    payload: { a: 5, b: 4 }
  - - name: double
    - name: double
      payload: 1
  - name: total
`;

test("a chain runs from arguments, and from a YAML file", async () => {
  expect(await baton('chain add sum={"a":5,"b":4} double --wait')).toMatchObject({ code: 0, stdout: "18\n" });
  const fromFile = await json("chain add --id fan --wait -f", [writeScratch("chain.yaml", FAN_IN)]);
  expect(fromFile).toMatchObject({ id: "fan", state: "succeeded", result: 20 });
  expect((await baton("status fan")).stdout).toMatch(/^Result +20$[^]*^ +3 .* total +default +succeeded$/m);
});

test("a task with no payload gets the same list as it would from the library", async () => {
  const doubles = [1, 2].map((payload) => ({ name: "double", payload }));
  const failing = { name: "fail", payload: "no", maxRetries: 0 };
  const after = async (step, next = "echo") => (await json("chain add --wait", [JSON.stringify(step), next])).result;
  const fallbackOf = async (words, more) => {
    const { fallbackId } = await json(`${words} --wait --on-failure echo`, more);
    return (await json(`status --wait ${fallbackId}`)).result;
  };
  const scheduled = async () => {
    const file = writeScratch("fan.json", JSON.stringify({ steps: [doubles, { name: "echo" }] }));
    await baton("schedule put fan @yearly --chain", [file]);
    const { result } = await json("schedule trigger fan --wait");
    await baton("schedule delete fan");
    return result;
  };
  const failures = [{ state: "failed", error: { message: expect.stringContaining("no") } }];
  expect(
    await Promise.all([
      after(doubles),
      after(doubles, "echo=7"),
      after({ tasks: [failing], continueOnFailure: true }),
      fallbackOf("chain add", [JSON.stringify(failing)]),
      scheduled(),
    ]),
  ).toMatchObject([[2, 4], 7, failures, failures, [2, 4]]);
});

test("a failed chain is listed, and resumes when retried", async () => {
  const file = join(scratchFolder(), "mended");
  const step = JSON.stringify({ name: "need", payload: file, maxRetries: 0 });
  expect((await baton("chain add --id broken --wait", [step, "double"])).code).toBe(1);
  expect((await baton("chain list --state failed")).stdout).toMatch(/^broken +failed .*not yet/m);
  writeFileSync(file, "");
  expect(await baton("chain retry broken --wait")).toMatchObject({ code: 0, stdout: "2\n" });
});

test("a chain on another queue is cancelled", async () => {
  await baton("chain add one two --id stopped -q idle");
  expect((await baton("chain cancel stopped")).stdout).toBe("stopped cancelled\n");
  expect(await json("chain status stopped")).toMatchObject({ steps: [{ tasks: [{ queue: "idle" }] }, {}] });
});

test("a schedule from flags is paused, resumed, triggered and deleted", async () => {
  const put = await json("schedule put yearly @yearly double 21 --time-zone Asia/Tokyo --catch-up none --skip-overlap");
  const task = { name: "double", payload: 21 };
  expect(put.spec).toMatchObject({ timeZone: "Asia/Tokyo", catchUp: "none", skipOverlap: true, task });
  expect((await baton("schedule pause yearly")).stdout).toMatch(/^Next +paused$/m);
  expect((await baton("schedule resume yearly")).stdout).toMatch(/^Next +\d+-01-01 00:00:00 \+09:00$/m);
  expect(await baton("schedule trigger yearly --wait")).toMatchObject({ code: 0, stdout: "42\n" });
  expect((await baton("schedule list")).stdout).toMatch(/^yearly +@yearly +Asia\/Tokyo .* double$/m);
  await baton("schedule delete yearly");
  expect((await baton("schedule status yearly")).code).toBe(3);
});

test("a schedule comes from a file, or takes its chain from one", async () => {
  const input = '{"name":"filed","cron":"@yearly","task":{"name":"idle","payload":9223372036854775807}}';
  expect((await baton("schedule put -f - --json", [], { input })).stdout).toContain('"payload":9223372036854775807');
  await baton("schedule put chained @yearly --chain -", [], { input: FAN_IN });
  expect((await baton("schedule trigger chained --wait")).stdout).toBe("20\n");
});

test("a preview needs no server", async () => {
  const flags = ["--time-zone", "Europe/Berlin", "--after", "2030-03-30T00:00Z", "--count", "2"];
  const { stdout, stderr } = await runBaton(["schedule", "preview", "0 9 * * *", ...flags]);
  expect(stderr).toBe("");
  expect(stdout.split("\n").slice(1)).toEqual(["2030-03-30 09:00:00 +01:00", "2030-03-31 09:00:00 +02:00", ""]);
});
