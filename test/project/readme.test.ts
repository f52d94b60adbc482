import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { ROOT, scratchFolder, startProcess } from "../support/processes.js";

it("runs the README's example as a program of its own, which gets the values shown and exits by itself", async () => {
  const [, example] = /^```ts\n(.*?)^```$/ms.exec(readFileSync(join(ROOT, "README.md"), "utf8"));
  const shown = Array.from(example.matchAll(/; \/\/ => (.*)$/gm), ([, value]) => `${value}\n`);
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/baton-queue"));
  symlinkSync(join(ROOT, "node_modules/zod"), join(cwd, "node_modules/zod"));
  writeFileSync(join(cwd, "example.mjs"), example.replace(/^(.*); \/\/ => .*$/gm, "console.log(String($1));"));

  expect(shown).not.toEqual([]);
  const exit = await startProcess(process.execPath, ["example.mjs"], { cwd }).exited;
  expect(exit).toMatchObject({ code: 0, stdout: shown.join(""), stderr: "" });
});

it("links only to files and headings that exist", () => {
  const pages = readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => join("docs", String(name)));
  const anchorsOf = (file) =>
    Array.from(readFileSync(file, "utf8").matchAll(/^#+ (.*)$/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = ["README.md", "test/README.md", ...pages.filter((page) => page.endsWith(".md"))].flatMap((page) =>
    Array.from(readFileSync(join(ROOT, page), "utf8").matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g))
      .filter(([, path, anchor]) => {
        const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page);
        return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
