import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratchFolder, startProcess } from "../support/processes.js";

const PROGRAM = `
  const { connect } = await import("./dist/src/index.js");
  for (const broker of ["postgres://127.0.0.1:1/app", "mysql://127.0.0.1:1/app", "sqs://a:b@x?endpoint=http://127.0.0.1:1"]) {
    await connect({ broker, store: "memory:" }).catch((error) => console.log(error.code, error.message));
  }`;

test("a backend whose driver is not installed names the command that installs it", async () => {
  const cwd = scratchFolder();
  for (const name of ["dist", "package.json"]) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  for (const name of Object.keys(JSON.parse(readFileSync(join(cwd, "package.json"), "utf8")).dependencies)) {
    const link = join(cwd, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, "node_modules", name), link);
  }
  const { stdout } = await startProcess(process.execPath, ["--input-type=module", "-e", PROGRAM], { cwd }).exited;
  expect(stdout.trim().split("\n")).toEqual(
    ["pg", "mysql2", "@aws-sdk/client-sqs"].map(
      (name) => `failed_precondition This backend needs the package ${name}. Install it with: npm install ${name}`,
    ),
  );
});
