import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, startProcess } from "../support/processes.js";
import { outputOf } from "./programs.js";

const run = (language: string, program: string, args: string[]) =>
  outputOf(startProcess(program, args, { cwd: join(ROOT, "examples", language) }));

test("ruff finds nothing in the Python examples", async () => {
  expect(await run("python", ".venv/bin/ruff", ["check", "--quiet"])).toBe("");
  expect(await run("python", ".venv/bin/ruff", ["format", "--diff", "--quiet"])).toBe("");
});

test("gofmt and go vet find nothing in the Go examples", async () => {
  expect(await run("go", "gofmt", ["-d", "."])).toBe("");
  expect(await run("go", "go", ["vet", "./..."])).toBe("");
});
