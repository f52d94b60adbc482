import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, runBaton, scratchFolder, startProcess } from "../support/processes.js";

test("npm start counts a folder's words, suggests commands that work, and serves until it is stopped", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "a.txt"), "Batons pass, batons don't drop.\r\nA constructor");
  writeFileSync(join(folder, "b.md"), "# BATONS");
  const env = { BATON_BACKEND: `sqlite:${join(folder, "tasks.db")}` };
  const start = startProcess("npm", ["start", "--", folder], { cwd: ROOT, env });
  await start.waitFor(/Ctrl-C/);
  expect(start.stdout()).toMatch(/^8 words in the 2 files .*\n +3 {2}batons\n +1 {2}constructor\n/m);

  const suggestions = [...start.stdout().matchAll(/npx baton (.*)/g)].map(([, words]) => words.replaceAll("'", ""));
  const exits = await Promise.all(suggestions.map((words) => runBaton(words.split(" "))));
  expect(exits).toMatchObject([{ code: 0 }, { code: 0 }, { code: 0 }, { code: 0 }]);
  expect(exits[2].stdout).toMatch(/^Next +\d/m);

  // As Ctrl-C does, this reaches every process of the group. The output closes only when all have ended.
  process.kill(-Number(start.child.pid), "SIGINT");
  expect((await start.exited).stderr).toContain("draining");
});
