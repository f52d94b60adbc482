import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { reapProcesses, ROOT, runBaton, scratchFolder, startServe, startWorker } from "../support/processes.js";
import { HANDLERS } from "./session.js";

afterEach(reapProcesses);

/** Commands that work straight on a SQLite file of their own. */
function onSqlite() {
  const folder = scratchFolder();
  const options = { env: { BATON_BACKEND: `sqlite:${join(folder, "tasks.db")}` } };
  const baton = (words: string, ...rest: string[]) => runBaton([...words.split(" "), ...rest], options);
  return { options, baton, gate: join(folder, "gate") };
}

test("a server and a worker in one folder share the default SQLite file, and exit 0 on a signal", async () => {
  const cwd = scratchFolder();
  const server = await startServe([], { cwd });
  const worker = await startWorker(HANDLERS, [], { cwd });
  expect((await runBaton(["add", "double", "4", "--wait", "--server", server.address])).stdout).toBe("8\n");
  expect(existsSync(join(cwd, ".baton"))).toBe(true);
  expect(await Promise.all([server.stop("SIGINT"), worker.stop()])).toMatchObject([{ code: 0 }, { code: 0 }]);
});

test("a TypeScript file runs through a server, with its own options and the library's errors", async () => {
  const { address } = await startServe(["--backend", "memory:"]);
  const options = { env: { BATON_SERVER: address } };
  await startWorker(join(ROOT, "test/cli/fixtures/typed.ts"), ["--concurrency", "auto"], options);
  const greet = async (name: string) =>
    JSON.parse((await runBaton(["add", "greet", name, "-q", "polite", "--wait", "--json"], options)).stdout);
  expect(await greet('"Ada"')).toMatchObject({ result: "Hello, Ada!" });
  expect(await greet('""')).toMatchObject({ state: "failed", attempts: 1 });
});

test("a handlers file that exports a function gets its worker's Baton", async () => {
  const { options, baton } = onSqlite();
  const file = join(scratchFolder(), "adding.mjs");
  writeFileSync(
    file,
    `export default (baton) => ({ first: async () => (await baton.add("next")).result(), next: () => 2 })`,
  );
  await startWorker(file, [], options);
  expect((await baton("add first --wait")).stdout).toBe("2\n");
});

test("a command on a memory store says that nothing was kept", async () => {
  expect((await runBaton(["add", "a", "--backend", "memory:"])).stderr).toContain("Nothing was kept");
});

test("on SIGTERM a worker finishes its task, takes no other and exits 0", async () => {
  const { options, baton, gate } = onSqlite();
  const flags = "--queues default=6,a:b --queue-concurrency a:b=1 --worker-id drainer".split(" ");
  const worker = await startWorker(HANDLERS, flags, options);
  await baton("add hold --id held", JSON.stringify(gate));
  await worker.waitFor(/holding/);
  await expect.poll(async () => (await baton("workers")).stdout).toMatch(/^drainer .*(default, a:b|a:b, default)/m);
  worker.child.kill("SIGTERM");
  await worker.waitFor(/draining/);
  await baton("add double 1 --id late");
  writeFileSync(gate, "");
  expect((await worker.exited).code).toBe(0);
  expect((await baton("list")).stdout).toMatch(/^held .* succeeded[^]*^late .* queued/m);
});

test("a task that outlasts the grace is handed back, and a stray rejection stops nothing", async () => {
  const { options, baton, gate } = onSqlite();
  const worker = await startWorker(HANDLERS, ["--grace", "50ms"], options);
  await baton("add stray");
  await worker.waitFor(/forgotten/);
  await baton("add hold --id held", JSON.stringify(gate));
  await worker.waitFor(/holding/);
  expect((await worker.stop()).code).toBe(0);
  expect(JSON.parse((await baton("status held --json")).stdout)).toMatchObject({ state: "queued", attempts: 0 });
});
