import { chmodSync, chownSync, mkdtempSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { readDocument } from "../../services/cli/input/document.js";
import { readText } from "../../services/cli/input/file.js";
import { readKeys, writeKeys } from "../../services/cli/input/keys-file.js";
import { createKey } from "../../src/access/keys.js";
import { readTask } from "../../src/json/read.js";

const folder = mkdtempSync(join(tmpdir(), "baton-files-"));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, content: string | Buffer) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

describe("text", () => {
  const clean = '{"name":"été 🎉"}\n{"name":"b"}\n';

  test.each([
    ["a byte-order mark", Buffer.from(`\uFEFF${clean}`)],
    ["a mark on each line", Buffer.from(clean.replaceAll("{", "\uFEFF{"))],
    ["CRLF", Buffer.from(clean.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(clean.replaceAll("\n", "\r"))],
    ["UTF-16LE", Buffer.from(`\uFEFF${clean}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\uFEFF${clean}`, "utf16le").swap16()],
    ["unmarked UTF-16LE", Buffer.from(clean, "utf16le")],
    ["unmarked UTF-16BE", Buffer.from(clean, "utf16le").swap16()],
  ])("with %s reads like a clean file", async (_, bytes) => {
    expect(await readText(file("tasks.jsonl", bytes))).toBe(clean);
  });

  test("in a code page is refused by line, not guessed at", async () => {
    const path = file("latin.jsonl", Buffer.from('{}\n{"name":"été"}\n', "latin1"));
    await expect(readText(path)).rejects.toThrow("latin.jsonl, line 2: the text is not UTF-8");
  });
});

describe("YAML", () => {
  const read = (text: string) => readDocument(file("task.yaml", text), readTask);

  test("keeps every digit and the order of keys, and follows aliases", async () => {
    const { payload } = await read(
      "name: a\npayload:\n  z: &n 9223372036854775807\n  2: 1.10\n  no: [*n, no, 2030-01-01]",
    );
    expect(`${payload}`).toBe('{"z":9223372036854775807,"2":1.10,"no":[9223372036854775807,"no","2030-01-01"]}');
  });

  test.each([
    ["name: a\nname: b", /task\.yaml: .*unique at line 2/],
    ["name: a\npayload: 007", /007 on line 2 is no JSON number/],
    ["name: a\n---\nname: b", /several documents/],
    ["name: a\npayload: &a [*a]", /holds itself/],
    ["name: a\npayload: !!binary aGk=", /Unresolved tag/],
    ["name: a\nretries: 1", /task\.yaml: retries is not a known field/],
    ["\n", /task\.yaml is empty/],
  ])("%j is refused", async (text, message) => {
    await expect(read(text)).rejects.toThrow(message);
  });
});

test("a keys file that is rewritten keeps its place behind a link, its owner and its mode", async () => {
  const path = file("keys.json", JSON.stringify({ keys: [createKey({ name: "old", role: "admin" }).entry] }));
  symlinkSync(path, join(folder, "link.json"));
  chmodSync(path, 0o660);
  if (process.getuid() === 0) chownSync(path, 1234, 1234);
  const { uid, gid, mode } = statSync(path);

  await writeKeys(join(folder, "link.json"), []);
  expect(await readKeys(path)).toEqual([]);
  expect(statSync(path)).toMatchObject({ uid, gid, mode });
});
