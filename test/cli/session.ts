import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { type ProcessOptions, ROOT, scratchFolder, startBaton, startServe } from "../support/processes.js";

export const HANDLERS = join(ROOT, "test/cli/fixtures/handlers.js");

export function writeScratch(name: string, content: string | Uint8Array) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** For one test file: a server whose worker takes the queues `default` and `worked`, and commands that talk to it. */
export function useServer() {
  let address: string;
  beforeAll(async () => {
    ({ address } = await startServe(["--backend", "memory:", "--handlers", HANDLERS, "--queues", "default,worked"]));
  });

  /** `words` are split at spaces, and each of `rest` is one argument. */
  const start = (words: string, rest: string[] = [], options: ProcessOptions = {}) =>
    startBaton([...words.split(" "), ...rest], { ...options, env: { BATON_SERVER: address, ...options.env } });
  const baton = (...args: Parameters<typeof start>) => start(...args).exited;
  const json = async (words: string, rest: string[] = [], options?: ProcessOptions) => {
    const { stdout, stderr } = await baton(words, [...rest, "--json"], options);
    expect(stdout, stderr).not.toBe("");
    return JSON.parse(stdout);
  };
  return { start, baton, json };
}
