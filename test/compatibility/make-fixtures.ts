// npm run fixtures -- [--overwrite]
import { deepStrictEqual } from "node:assert";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { FORMAT } from "../../src/engine/storage/kind.js";
import { openEngineAt } from "../support/engine-at.js";
import { toLines } from "./dumps/dump.js";
import { readBack } from "./read-back.js";
import { MADE_AT, storeSample } from "./sample.js";
import { DUMPERS, fixtureUrl, stores } from "./stores.js";

const folder = new URL(`fixtures/format-${FORMAT}/`, import.meta.url);
const { values: flags } = parseArgs({ options: { overwrite: { type: "boolean" } } });

function refuse(problem: string): never {
  console.error(problem);
  process.exit(1);
}

async function make({ start, dumper }) {
  const server = await start();
  try {
    await storeSample(fixtureUrl(server.url));
    const api = await openEngineAt({ url: fixtureUrl(server.url), now: () => MADE_AT });
    const views = await readBack(api).finally(() => api.close());
    return { views, dump: await dumper.dump(server.url) };
  } finally {
    await server.stop();
  }
}

if (existsSync(folder) && !flags.overwrite) {
  refuse(`Format ${FORMAT} has its fixtures. If no release has written that format, replace them with --overwrite.`);
}
if (stores.length < Object.keys(DUMPERS).length) refuse("Making fixtures needs every server: install those above.");

const made = [];
for (const store of stores) {
  console.log(`Storing the sample in ${store.name}`);
  const { views, dump } = await make(store);
  deepStrictEqual(views, made[0]?.views ?? views);
  made.push({ file: `${store.name}.${store.dumper.extension}`, views, dump });
}

mkdirSync(folder, { recursive: true });
writeFileSync(new URL("views.jsonl", folder), toLines(made[0].views));
for (const { file, dump } of made) writeFileSync(new URL(file, folder), dump);
console.log(`Wrote the fixtures of format ${FORMAT}: ${made.map(({ file }) => file).join(", ")}`);
