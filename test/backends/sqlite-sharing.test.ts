import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Database from "better-sqlite3";
import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../src/index.js";
import { times } from "../../src/testing/conformance/subject.js";
import { ROOT, scratchFolder, startProcess, startWorker } from "../support/processes.js";

const LEASE = 6000;

/** The task "slow" runs for as long as the lock is held, so its lease has to be renewed across that. */
const HANDLERS = `
  import { appendFileSync, existsSync } from "node:fs";
  import { setTimeout as sleep } from "node:timers/promises";
  export default {
    note: (n) => appendFileSync("ran", n + "\\n"),
    async slow(_, { signal }) {
      appendFileSync("ran", "slow\\n");
      while (!existsSync("unlocked")) await sleep(20);
      return signal.aborted;
    },
  };`;

const PRODUCER = `
  const [library, url, first] = process.argv.slice(1);
  const baton = await (await import(library)).connect(url);
  for (let n = 0; n < 1000; n += 10) {
    await Promise.all(Array.from({ length: 10 }, (_, index) => baton.add("note", Number(first) + n + index)));
    if (n !== 490) continue;
    console.log("half way");
    while (!(await import("node:fs")).existsSync("locked")) await new Promise((resolve) => setTimeout(resolve, 5));
  }
  await baton.close();`;

test("four workers and two producers share a file whose write lock another holds for half a lease", async () => {
  const cwd = scratchFolder();
  const [file, url] = [join(cwd, "baton.db"), `sqlite:${join(cwd, "baton.db")}`];
  writeFileSync(join(cwd, "handlers.mjs"), HANDLERS);
  writeFileSync(join(cwd, "ran"), "");
  const ran = () => readFileSync(join(cwd, "ran"), "utf8").split("\n").slice(0, -1);
  const flags = ["--backend", url, "--lease", `${LEASE}ms`, "--concurrency", "10"];
  const workers = await Promise.all(times(4, () => startWorker("handlers.mjs", flags, { cwd })));
  const baton = await connect(url);
  onTestFinished(() => baton.close());
  const slow = await baton.add("slow", null);
  const library = join(ROOT, "dist/src/index.js");
  const producers = ["0", "1000"].map((first) =>
    startProcess(process.execPath, ["--input-type=module", "-e", PRODUCER, library, url, first], { cwd }),
  );
  await Promise.all(producers.map((producer) => producer.waitFor(/half way/)));
  await expect.poll(ran).toContain("slow");

  const holder = new Database(file, { timeout: 30_000 }).exec("BEGIN IMMEDIATE");
  writeFileSync(join(cwd, "locked"), "");
  await sleep(LEASE / 2);
  holder.exec("COMMIT").close();

  for (const producer of producers) expect(await producer.exited).toMatchObject({ code: 0, stderr: "" });
  await expect.poll(() => ran().length).toBeGreaterThanOrEqual(2001);
  writeFileSync(join(cwd, "unlocked"), "");
  expect(await slow.result()).toBe(false);
  for (const { code } of await Promise.all(workers.map((worker) => worker.stop()))) expect(code).toBe(0);
  expect(ran().sort()).toEqual([...times(2000, String), "slow"].sort());
});
