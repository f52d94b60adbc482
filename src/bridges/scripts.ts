import { readFileSync } from "node:fs";

function load(...parts: readonly string[]): string {
  return parts.map((part) => readFileSync(new URL(`lua/${part}.lua`, import.meta.url), "utf8")).join("\n");
}

export const SCRIPTS = {
  takeItems: load("inbox", "batch", "take-items"),
  takeMembers: load("inbox", "batch", "take-members"),
  takeBeeJobs: load("inbox", "batch", "take-bee-jobs"),
  readPage: load("read-page"),
  settle: load("inbox", "settle"),
  readFollowed: load("read-followed"),
  report: load("report"),
  handOver: load("hand-over"),
};
