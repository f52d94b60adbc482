// Run with `baton worker examples/word-count/handlers.js`.
import { open } from "node:fs/promises";
import { countWords, mergeCounts } from "./tasks.js";

const WORD = /\p{L}+(?:['’]\p{L}+)*/gu;

function addTo(counts, word, count) {
  counts.set(word, (counts.get(word) ?? 0) + count);
}

async function count(path) {
  const counts = new Map();
  for await (const line of (await open(path)).readLines()) {
    for (const [word] of line.toLowerCase().matchAll(WORD)) addTo(counts, word, 1);
  }
  return Object.fromEntries(counts);
}

function merge(files) {
  const totals = new Map();
  for (const [word, count] of files.flatMap(Object.entries)) addTo(totals, word, count);
  const ranked = [...totals].sort(([a, timesA], [b, timesB]) => timesB - timesA || a.localeCompare(b));
  return {
    files: files.length,
    words: ranked.reduce((sum, [, count]) => sum + count, 0),
    commonest: ranked.filter(([word]) => word.length >= 5).slice(0, 10),
  };
}

export default [countWords.handler(count), mergeCounts.handler(merge)];
