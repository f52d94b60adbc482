import { statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Baton } from "../../src/client/baton.js";
import type { Handlers } from "../../src/client/handlers.js";
import type { CodecChoice } from "../../src/client/codecs.js";
import { BatonError, messageOf } from "../../src/model/errors.js";
import type { WorkerOptions } from "../../src/worker/options.js";

/** What a handlers file exports. */
export interface HandlersFile {
  /** A function is given the worker's own Baton, for handlers that add tasks. */
  readonly default: Handlers | ((baton: Baton) => Handlers | Promise<Handlers>);
  /** For what no flag can say, such as middleware and hooks. */
  readonly options?: WorkerOptions;
  readonly codec?: CodecChoice;
}

/** Loads JavaScript as Node does, and TypeScript through jiti. */
export async function loadHandlersFile(file: string): Promise<HandlersFile> {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw refusal(file, "there is no such file");
  const exported = await importFile(path).catch((error: unknown) => {
    throw refusal(
      file,
      messageOf(error)
        .replace(/\s*\nRequire stack:.*/s, "")
        .replace(/\s+/g, " ")
        .trim(),
      error,
    );
  });
  if (hasHandlers(exported)) return exported;
  throw refusal(
    file,
    "its default export must be a list of handlers, an object of functions by task name, or a function that gives either",
  );
}

async function importFile(path: string): Promise<unknown> {
  if (!/\.[cm]?tsx?$/.test(path)) return import(pathToFileURL(path).href);
  const { createJiti } = await import("jiti");
  return createJiti(import.meta.url, { interopDefault: false, sourceMaps: true }).import(path);
}

/** The library checks each handler and each option. */
function hasHandlers(exported: unknown): exported is HandlersFile {
  if (typeof exported !== "object" || exported === null || !("default" in exported)) return false;
  if (typeof exported.default === "function") return true;
  return typeof exported.default === "object" && Object.keys(exported.default ?? {}).length > 0;
}

function refusal(file: string, problem: string, cause?: unknown): BatonError {
  return new BatonError("invalid_argument", `cannot load handlers from ${file}: ${problem}`, { cause });
}
