import { statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Database } from "better-sqlite3";
import { BatonError } from "../../model/errors.js";
import { MIB } from "../../model/limits.js";
import type { SqliteTarget } from "./target.js";

const USUAL_RESERVE = 64 * MIB;
/** With this much to spare, a commit is saved the closer look. */
const PLENTY = 1024 * MIB;

/**
 * Why there is no room for new records, if there is none. Finishing a task takes space too, so new ones are refused
 * while some is left. The pages that deleted records left behind count as room, because the file never shrinks.
 */
export function lackOfRoom(db: Database, { path, reserve }: SqliteTarget): BatonError | undefined {
  const { bavail, blocks, bsize } = statfsSync(dirname(path));
  const kept = reserve ?? Math.min(USUAL_RESERVE, (blocks * bsize) / 4);
  const spare = bavail * bsize - kept;
  if (spare > PLENTY) return undefined;
  const setting = (name: string): number => Number(db.pragma(name, { simple: true }));
  // Pages that are only in the log so far will need their place in the file too.
  const inUse = (setting("page_count") - setting("freelist_count")) * setting("page_size");
  if (inUse < statSync(path).size + spare) return undefined;
  return new BatonError(
    "resource_exhausted",
    `SQLite at ${path} is full, but for the ${String(Math.ceil(kept / MIB))} MiB that it keeps to finish its tasks: ` +
      "free some disk space, or keep finished tasks for less time",
  );
}
