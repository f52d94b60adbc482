// The examples of a page make one program, in which `expression; // => value` is an assertion.
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, expect, it, vi } from "vitest";
import { compileErrors, ENTRY_POINTS } from "./compiler.js";

const PAGES = [
  "connecting",
  "tasks",
  "chains",
  "schedules",
  "codecs",
  "testing",
  "flow-control",
  "uniqueness",
  "dependencies",
  "inspecting",
];
const root = fileURLToPath(new URL("../..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "baton-docs-"));
symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
afterAll(() => rmSync(folder, { recursive: true }));

function examplesOf(page: string) {
  const text = readFileSync(join(root, "docs", `${page}.md`), "utf8");
  return Array.from(text.matchAll(/^```ts\n(.*?)^```$/gms), ([, code]) => code).join("\n");
}

function save(name: string, code: string) {
  writeFileSync(join(folder, name), code);
  return join(folder, name);
}

it("compiles every example", () => {
  expect(compileErrors(PAGES.map((page) => save(`${page}.mts`, examplesOf(page))))).toEqual([]);
}, 120_000);

it.each(PAGES)("gets the values that the page on %s shows", async (page) => {
  vi.spyOn(console, "log").mockReturnValue();
  vi.spyOn(process.stderr, "write").mockReturnValue(true);
  const examples = examplesOf(page);
  let code = examples.replace(/^(.*); \/\/ => (.*)$/gm, "shown.push([$1, $2]);");
  for (const [name, file] of Object.entries(ENTRY_POINTS)) code = code.replaceAll(`"${name}"`, JSON.stringify(file));

  const file = save(`${page}.run.mts`, `export const shown = [];\n${code}`);
  const { shown }: { shown: unknown[][] } = await import(file).finally(() => vi.restoreAllMocks());
  expect(shown.length).toBe(examples.match(/; \/\/ => /g)?.length);
  for (const [actual, expected] of shown) expect(actual).toEqual(expected);
});
