import { ESLint } from "eslint";
import typescript from "typescript-eslint";
import { describe, expect, test } from "vitest";

// The project's own configuration, without the rules that need the file to exist.
const eslint = new ESLint({ overrideConfig: typescript.configs.disableTypeChecked });

async function breaches(filePath: string, code: string) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.filter((message) => message.fatal)).toEqual([]);
  return messages.filter((message) => message.ruleId === "baton/layering").map((message) => message.message);
}

describe("the layering rule", () => {
  test.each([
    ["src/model/a.ts", 'import "../ports/store.js";', "src/model may not import src/ports"],
    ["src/ports/a.ts", 'export * from "../api/api.js";', "src/ports may not import src/api"],
    ["src/api/a.ts", 'import type { A } from "../engine/a.js";', "src/api may not import src/engine"],
    ["src/engine/a.ts", 'await import("../backends/redis/a.js");', "src/engine may not import src/backends"],
    ["src/engine/a.ts", 'type A = import("../grpc/a.js").A;', "src/engine may not import src/grpc"],
    ["src/backends/redis/a.ts", 'export { a } from "../../api/a.js";', "src/backends may not import src/api"],
    ["src/client/a.ts", 'import "../../services/cli/a.js";', "src/client may not import services/cli"],
    ["services/cli/a.ts", 'import "../../test/support/a.js";', "services/cli may not import test/support"],
  ])("refuses in %s: %s", async (file, code, message) => {
    expect(await breaches(file, code)).toEqual([expect.stringContaining(message)]);
  });

  test.each([
    ["src/engine/a.ts", 'import "../ports/store.js"; import "./b.js"; import "node:crypto";'],
    ["src/backends/redis/a.ts", 'import "../backend.js"; import "../../model/time.js";'],
    ["src/index.ts", 'export * from "./client/a.js";'],
    ["services/cli/a.ts", 'import "../server/a.js"; import "../../src/index.js";'],
  ])("allows in %s: %s", async (file, code) => {
    expect(await breaches(file, code)).toEqual([]);
  });
});
