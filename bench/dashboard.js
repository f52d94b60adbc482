// How fast each page loads over a full store, and what an open dashboard costs a worker.
// npm run bench:dashboard -- [STORE] [--finished N] [--running N] [--runs N] [--seconds N]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpus } from "node:os";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { createJiti } from "jiti";
import { pino } from "pino";
import { connect, defineTask } from "../dist/src/index.js";
import { median, spread } from "./report.js";
import { fillStore } from "./stored-tasks.js";

const jiti = createJiti(import.meta.url);
const { backends } = await jiti.import("../test/support/backends.ts");
const { launchChromium } = await jiti.import("../test/support/chromium.ts");

/** Each page's route, and what shows that it has loaded. */
const PAGES = {
  Overview: ["", "[aria-label='Recent failures'] tbody tr"],
  Queue: ["queues/billing", "[aria-label='Recent failures'] tbody tr"],
  "All tasks": ["tasks", "tbody tr"],
  "Failed tasks": ["tasks?state=failed", "tbody tr"],
  "Running tasks": ["tasks?state=running", "tbody tr"],
  "Tasks by name and tag": ["tasks?name=job-3&tags=shard%3D3", "tbody tr, .empty"],
  "A search that finds nothing": ["tasks?name=absent", ".empty"],
  "Find by id": ["find/finished-1", "[aria-label=Payload] pre"],
  "A task with a 1 MiB payload": ["tasks/finished-0", "[aria-label=Payload] pre"],
  Chains: ["chains", "tbody tr"],
  "A chain of 1,000 steps": ["chains/long", ".step"],
  "A step of 10,000 tasks": ["chains/wide", ".step"],
  Schedules: ["schedules", "tbody tr"],
  Workers: ["workers", "tbody tr"],
};

const DEFAULTS = { finished: 250_000, running: 5000, runs: 3, seconds: 10 };
const options = Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: "string" }]));
const { values, positionals } = parseArgs({ allowPositionals: true, options });
const flags = Object.fromEntries(Object.entries({ ...DEFAULTS, ...values }).map(([name, n]) => [name, Number(n)]));
const stores = backends.filter(({ name }) => name !== "memory");
const store = stores.find(({ name }) => name === (positionals[0] ?? "redis"));
if (!store || flags.finished < 2 || !Object.values(flags).every((value) => Number.isInteger(value) && value > 0)) {
  console.error(`Name one of ${stores.map(({ name }) => name).join(", ")}, and give each flag a whole number.`);
  process.exit(2);
}

async function serve(backend) {
  const main = fileURLToPath(new URL("../dist/services/cli/main.js", import.meta.url));
  const args = [main, "serve", "--backend", backend, "--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0"];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  for await (const line of createInterface(child.stdout)) {
    const [, url] = /^Serving HTTP on (\S+)/.exec(line) ?? [];
    if (url) return { url, close: () => child.kill() && exited };
  }
  throw new Error("the server ended before it served HTTP");
}

/** In a new tab with an empty cache. The time runs from the start of navigation to the frame that shows the data. */
async function load(browser, url, [route, selector]) {
  const page = await browser.newPage();
  await page.goto(`${url}/#/${route}`, { waitUntil: "commit" });
  const shown = await page.waitForFunction(
    (it) => globalThis.document.querySelector(it) && performance.now(),
    selector,
  );
  const [problem] = await page.getByRole("alert").allInnerTexts();
  if (problem) throw new Error(`#/${route} did not load: ${problem}`);
  return { page, millis: await shown.jsonValue() };
}

/** Tasks per second. Each drain has a new queue, so that none is still listened to from the one before. */
async function drain(baton, { queue, count, open }) {
  const task = defineTask("noop", { queue, retention: 0 });
  await baton.addMany(task, Array(count).fill(null));
  const page = await open?.();
  const began = performance.now();
  let left = count;
  let worker;
  await new Promise((resolve) => {
    worker = baton.work([task.handler(() => void (--left === 0 && resolve()))], { concurrency: 100 });
  });
  await worker.close();
  const rate = (1000 * count) / (performance.now() - began);
  await page?.close();
  return rate;
}

async function measurePages(browser, url) {
  console.log("\n| Page | Milliseconds |\n|---|---|");
  for (const [title, target] of Object.entries(PAGES)) {
    const times = [];
    for (let run = 0; run < flags.runs; run++) {
      const { page, millis } = await load(browser, url, target);
      times.push(millis);
      await page.close();
    }
    console.log(`| ${title} | ${spread(times)} |`);
  }
}

async function measureWorker(baton, browser, url) {
  const count = Math.ceil(flags.seconds * (await drain(baton, { queue: "warm-up", count: 1000 * flags.seconds })));
  const cases = ["Closed", "Overview", "All tasks"].map((title) => ({ title, rates: [] }));
  for (let run = 0; run < flags.runs; run++) {
    for (const offset of cases.keys()) {
      const { title, rates } = cases[(run + offset) % cases.length];
      const open = PAGES[title] && (async () => (await load(browser, url, PAGES[title])).page);
      rates.push(await drain(baton, { queue: `drain-${run}-${offset}`, count, open }));
    }
  }
  console.log(`\n| Dashboard | Tasks drained per second, of ${count} | Ratio to closed |\n|---|---|---|`);
  for (const { title, rates } of cases) {
    console.log(`| ${title} | ${spread(rates)} | ${(median(rates) / median(cases[0].rates)).toFixed(2)} |`);
  }
}

const parts = [];
const keep = (part) => parts[parts.push(part) - 1];
try {
  const backend = await store.start();
  keep({ close: () => backend.stop() });
  const browser = keep(await launchChromium());
  const baton = keep(await connect({ backend: backend.url, lease: "6h", logger: pino({ level: "error" }) }));
  console.log(
    `Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0].model}, which the browser shares.`,
  );
  console.log(`${store.name}: ${flags.finished} finished and ${flags.running} running tasks.`);
  console.log(`Medians of ${flags.runs} runs, with ranges.`);
  await fillStore(baton.api, flags);
  const { url } = keep(await serve(backend.url));
  await measurePages(browser, url);
  await measureWorker(baton, browser, url);
} finally {
  for (const part of parts.reverse()) await part.close();
}
