// How fast each page loads over a full store, and what an open dashboard costs a worker.
// npm run bench:dashboard -- [STORE] [--finished N] [--running N] [--loads N] [--runs N] [--seconds N] [--page TITLE]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpus } from "node:os";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { createJiti } from "jiti";
import { pino } from "pino";
import { connect, defineTask } from "../dist/src/index.js";
import { childrenOf, cpuTimeOf, ownCpuTime } from "./cpu-time.js";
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

/** Each page is loaded `loads` times. `page` is open for `runs` drains of about `seconds`. Either count may be 0. */
const DEFAULTS = { finished: 250_000, running: 5000, loads: 3, runs: 6, seconds: 3 };
const options = Object.fromEntries([...Object.keys(DEFAULTS), "page"].map((name) => [name, { type: "string" }]));
const { values, positionals } = parseArgs({ allowPositionals: true, options });
const { page: openPage = "Overview", ...numbers } = { ...DEFAULTS, ...values };
const flags = Object.fromEntries(Object.entries(numbers).map(([name, n]) => [name, Number(n)]));
const stores = backends.filter(({ name }) => name !== "memory");
const store = stores.find(({ name }) => name === (positionals[0] ?? "redis"));
const areWhole = Object.values(flags).every((value) => Number.isInteger(value) && value >= 0);
if (!store || !areWhole || flags.finished < 2 || flags.seconds < 1 || !Object.hasOwn(PAGES, openPage)) {
  console.error(`Name one of ${stores.map(({ name }) => name).join(", ")}, and give each count as a whole number.`);
  console.error(`--page takes one of: ${Object.keys(PAGES).join("; ")}.`);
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

/** The processes of each part but the worker, which is this one. */
const processes = {};

async function startAs(part, start) {
  const before = childrenOf(process.pid);
  const started = await start();
  processes[part] = childrenOf(process.pid).filter((pid) => !before.includes(pid));
  return started;
}

function cpuTimes() {
  const others = ["server", "backend", "browser"].map((part) => cpuTimeOf(processes[part]));
  return [ownCpuTime(), ...others];
}

/**
 * Each drain has a new queue, so that none is still listened to from the one before. The page opens before the tasks are
 * added, so that the drain meets a page that is open and not one that is loading.
 */
async function drain(baton, { queue, count, open }) {
  const task = defineTask("noop", { queue, retention: 0 });
  await baton.api.updateQueue(queue, {});
  const page = await open?.();
  await baton.addMany(task, Array(count).fill(null));
  const before = cpuTimes();
  const began = performance.now();
  let left = count;
  let worker;
  await new Promise((resolve) => {
    worker = baton.work([task.handler(() => void (--left === 0 && resolve()))], { concurrency: 100 });
  });
  await worker.close();
  const seconds = (performance.now() - began) / 1000;
  const cpu = cpuTimes().map((time, part) => time - before[part]);
  await page?.close();
  await baton.api.deleteQueue(queue);
  return { rate: count / seconds, perTask: (1000 * cpu[0]) / count, shares: cpu.map((time) => time / seconds / 10) };
}

async function measurePages(browser, url) {
  console.log("\n| Page | Milliseconds |\n|---|---|");
  for (const [title, target] of Object.entries(PAGES)) {
    const times = [];
    for (let run = 0; run < flags.loads; run++) {
      const { page, millis } = await load(browser, url, target);
      times.push(millis);
      await page.close();
    }
    console.log(`| ${title} | ${spread(times)} |`);
  }
}

/** Closed and open take turns, and each open drain is set against the two beside it, so that drift cancels out. */
async function measureWorker(baton, browser, url) {
  let count = 2000;
  for (const seconds of [1, flags.seconds]) {
    count = Math.ceil(seconds * (await drain(baton, { queue: `warm-up-${count}`, count })).rate);
  }
  const show = async () => (await load(browser, url, PAGES[openPage])).page;
  const closed = [await drain(baton, { queue: "closed", count })];
  const open = [];
  for (let run = 0; run < flags.runs; run++) {
    open.push(await drain(baton, { queue: `open-${run}`, count, open: show }));
    closed.push(await drain(baton, { queue: `closed-${run}`, count }));
  }

  console.log(`\nDrains of ${count} tasks. The last four columns are percent of one core.`);
  console.log("\n| Dashboard | Tasks per second | Worker's CPU µs per task | Worker | Server | Backend | Browser |");
  console.log("|---|---|---|---|---|---|---|");
  for (const [title, drains] of Object.entries({ Closed: closed, [openPage]: open })) {
    const figures = ["rate", "perTask"].map((figure) => spread(drains.map((each) => each[figure])));
    const shares = drains[0].shares.map((_, part) => median(drains.map((each) => each.shares[part])).toFixed(1));
    console.log(`| ${[title, ...figures, ...shares].join(" | ")} |`);
  }
  const ratios = open.map(({ rate }, run) => (2 * rate) / (closed[run].rate + closed[run + 1].rate));
  const noise = closed.slice(1).map(({ rate }, run) => rate / closed[run].rate);
  console.log(`\nRate, open against closed: ${spread(ratios)}`);
  console.log(`Noise, closed against the closed before: ${spread(noise)}`);
}

const parts = [];
const keep = (part) => parts[parts.push(part) - 1];
try {
  const backend = await startAs("backend", store.start);
  keep({ close: () => backend.stop() });
  const browser = keep(await startAs("browser", launchChromium));
  const baton = keep(await connect({ backend: backend.url, lease: "6h", logger: pino({ level: "error" }) }));
  console.log(
    `Node ${process.versions.node} on ${cpus().length} cores of ${cpus()[0].model}, which the browser shares.`,
  );
  console.log(`${store.name}: ${flags.finished} finished and ${flags.running} running tasks.`);
  console.log(`Medians of ${flags.loads} loads and ${flags.runs} drains, with ranges.`);
  await fillStore(baton.api, flags);
  const { url } = keep(await startAs("server", () => serve(backend.url)));
  if (flags.loads > 0) await measurePages(browser, url);
  if (flags.runs > 0) await measureWorker(baton, browser, url);
} finally {
  for (const part of parts.reverse()) await part.close();
}
