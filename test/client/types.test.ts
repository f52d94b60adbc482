import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { compileErrors } from "./compiler.js";

it("lets the compiler refuse exactly the payloads, handlers and steps that do not fit", () => {
  const file = fileURLToPath(new URL("fixtures/typed-program.ts", import.meta.url));
  const refused = readFileSync(file, "utf8").match(/^.*\/\/ refused$/gm);
  expect([...new Set(compileErrors([file]).map(({ line }) => line))]).toEqual(refused);
}, 120_000);
