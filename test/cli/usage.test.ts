import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { type Exit, runBaton } from "../support/processes.js";
import { writeScratch } from "./session.js";

const baton = (words: string, env = {}) => runBaton(words.split(" "), { env: { BATON_BACKEND: "memory:", ...env } });

function expectOneLine({ code, stdout, stderr }: Exit, expected: { code: number; says: string }) {
  expect({ code, stdout, stderr }).toEqual({
    code: expected.code,
    stdout: "",
    stderr: expect.stringMatching(/^baton: .*\n$/),
  });
  expect(stderr).toContain(expected.says);
}

/** A port of the test's own, which hangs up on every caller. */
async function occupiedAddress() {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test.each([
  ["lsit", "unknown command 'lsit' (Did you mean list?)"],
  ["add sum {a:1}", "payload is not valid JSON"],
  ["add sum --delay 5", '--delay is "5"'],
  ["add -f missing.jsonl", "cannot read missing.jsonl: no such file"],
  ["delete --all", "--all needs --state"],
  ["cancel some-id --queue mail", "--queue needs --all"],
  ["schedule put nightly 61-*-* sum", "cron"],
  ["serve --backend ftp://somewhere", "must start with one of"],
  ["serve --concurrency 2", "needs --handlers"],
  ["serve --handlers missing.js", "missing.js: there is no such file"],
  ["bridge list mail --from redis://127.0.0.1:0 --backend memory:", "would lose every job"],
  ["worker missing.js", "missing.js: there is no such file"],
])("%s is refused in one line", async (words, says) => {
  expectOneLine(await baton(words), { code: 2, says });
});

test("the help of schedule put offers no flag that a schedule refuses", async () => {
  const { stdout } = await baton("schedule put --help");
  expect(stdout).toContain("--delay");
  expect(stdout).not.toMatch(/--(id|run-at|deadline|unique|depends-on)\b/);
  expectOneLine(await baton("schedule put nightly @daily sum --run-at 2030-01-01T00:00Z"), {
    code: 2,
    says: "so use delay",
  });
});

test.each([
  ["broken.ts", "export default {", "broken.ts"],
  ["throws.mjs", 'throw new Error("no database")', "no database"],
  ["unexported.mjs", "export function sum() {}", "its default export must be"],
])("the handlers file %s is refused in one line", async (name, content, says) => {
  expectOneLine(await runBaton(["worker", writeScratch(name, content), "--backend", "memory:"]), { code: 2, says });
});

test("a taken port is refused in one line", async () => {
  const address = await occupiedAddress();
  expectOneLine(await baton(`serve --grpc ${address}`), { code: 5, says: address });
});

test("an outage and an unknown id have exit codes of their own", async () => {
  const address = await occupiedAddress();
  const [list, health] = await Promise.all([baton(`list --server ${address}`), baton(`health --server ${address}`)]);
  expectOneLine(list, { code: 4, says: address });
  expect(health.code).toBe(4);
  expectOneLine(await baton("status nobody"), { code: 3, says: '"nobody" was not found' });
});

test("a flag of a nested command is also a variable", async () => {
  const { stdout } = await baton("schedule preview @daily", { BATON_TIME_ZONE: "Asia/Tokyo", BATON_COUNT: "1" });
  expect(stdout).toMatch(/^.*\n.* 00:00:00 \+09:00\n$/);
});

test("variables may be false or empty, and give way to the command line", async () => {
  expect((await baton("add a", { BATON_ID: "own", BATON_JSON: "false", BATON_DELAY: "" })).stdout).toBe("own\n");
  const env = { BATON_ID: "own", BATON_JSON: "1", BATON_SERVER: await occupiedAddress() };
  expect((await baton("add a --id given --backend memory:", env)).stdout).toBe('{"id":"given","duplicate":false}\n');
  expectOneLine(await baton("list", { BATON_JSON: "maybe" }), { code: 2, says: "BATON_JSON" });
});
