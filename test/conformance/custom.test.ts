// The adapter that the docs show passes the suite, and runs a task.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import type { Message } from "../../src/ports/index.js";
import { brokerConformance } from "../../src/testing/conformance/index.js";

const page = readFileSync(new URL("../../docs/backends/custom.md", import.meta.url), "utf8");
const [, example] = /^```ts\n(.*?)^```$/ms.exec(page) ?? [];
const folder = mkdtempSync(join(tmpdir(), "baton-docs-"));
const file = join(folder, "example.mts");
writeFileSync(
  file,
  example
    .replace('"baton-queue"', JSON.stringify(fileURLToPath(new URL("../../src/index.ts", import.meta.url))))
    .replace(/^(.*); \/\/ => (.*)$/m, "export const [actual, shown] = [$1, $2];"),
);
const { arrayBroker, actual, shown } = await import(file).finally(() => rmSync(folder, { recursive: true }));

test("runs a task beside a built-in store", () => {
  expect([actual, shown]).toEqual(["Hello, Ada", "Hello, Ada"]);
});

const namespaces = new Map<string, Message[]>();
const open = (name: string) => arrayBroker(namespaces.set(name, namespaces.get(name) ?? []).get(name));
for (const { name, run } of brokerConformance({ open })) test(name, run);
