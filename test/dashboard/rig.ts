import { join } from "node:path";
import type { Browser, Locator, Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import type { Api } from "../../src/api/api.js";
import type { Failure, Success } from "../../src/api/workers.js";
import { openApi } from "../../src/client/open.js";
import type { HttpOptions } from "../../src/http/handler.js";
import { serveHttp } from "../../src/http/server.js";
import type { TaskSpec } from "../../src/model/spec.js";
import { MINUTE } from "../../src/model/time.js";
import { recordingLogger } from "../support/batons.js";
import { launchChromium } from "../support/chromium.js";
import { ROOT } from "../support/processes.js";

/** No test is served from the root, so an address that is not relative fails them all. */
const MOUNT = "/admin/baton";

let browser: Browser;
/** Shared, since a new one costs a process. Each test has a port, and so storage, of its own. */
let page: Page;

export async function startBrowser() {
  browser = await launchChromium();
  page = await browser.newPage({ locale: "en-US", timezoneId: "UTC" });
}

export async function stopBrowser() {
  await browser?.close();
}

/**
 * An engine, its HTTP server and a page. The test fails if the page throws, breaks the content security policy or asks
 * for anything outside its mount path.
 */
export async function dashboard(options: HttpOptions = {}) {
  const logger = recordingLogger();
  const api = await openApi({ backend: "memory:", logger, lease: 10 * MINUTE });
  const http = { ...options, logger, basePath: MOUNT, dashboard: join(ROOT, "dist/dashboard") };
  let server = await serveHttp(api, { ...http, address: "127.0.0.1:0" });
  const { url } = server;
  await page.setViewportSize({ width: 1280, height: 720 });
  await page.mouse.move(0, 0);

  const faults: string[] = [];
  const requests: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /Content.Security/i.test(line.text()) && faults.push(line.text()));
  page.on("request", (request) => requests.push(request.url()));
  onTestFinished(async () => {
    for (const event of ["pageerror", "console", "request"]) page.removeAllListeners(event);
    await page.goto("about:blank");
    await server.close();
    await api.close();
    expect([...faults, ...requests.filter((request) => !request.startsWith(url + MOUNT))]).toEqual([]);
  });

  return {
    api,
    page,
    requests,
    open: (route: string) => page.goto(`${url}${MOUNT}/#/${route}`),
    stopServer: () => server.close(),
    startServer: async () => void (server = await serveHttp(api, { ...http, address: new URL(url).host })),
    main: page.locator("main"),
    rows: page.locator("tbody tr"),
    card: (name: string) => page.getByRole("region", { name, exact: true }),
    button: (name: string) => page.getByRole("button", { name, exact: true }),
    link: (name: string | RegExp) => page.getByRole("link", { name }),
    field: (label: string) => page.getByLabel(label, { exact: true }),
    confirm: (name: string) => page.getByRole("dialog").getByRole("button", { name, exact: true }).click(),
  };
}

/** Waits until the element's text, with each run of space as one, holds `expected`. */
export async function shows(locator: Locator, expected: string | RegExp) {
  const text = async () => (await locator.allInnerTexts()).join(" ").replace(/\s+/g, " ");
  await expect.poll(text, { interval: 50 }).toMatch(expected);
}

export async function counts(locator: Locator, expected: number) {
  await expect.poll(() => locator.count(), { interval: 50 }).toBe(expected);
}

export async function claim(api: Api, queue = "default", maxTasks = 1) {
  const { attempts } = await api.claimTasks({ workerId: "worker-1", queues: [queue], maxTasks, wait: MINUTE });
  return attempts;
}

/** Runs the next task of a queue to this end. */
export async function finish(api: Api, outcome: Omit<Success, "lease"> | Omit<Failure, "lease">, queue?: string) {
  const [{ lease }] = await claim(api, queue);
  await api.finishTasks([{ ...outcome, lease }]);
}

export async function addFailed(api: Api, task: TaskSpec, message = "it broke") {
  await api.addTask({ ...task, maxRetries: 0 });
  await finish(api, { kind: "failure", message, stack: `Error: ${message}\n    at handler (app.js:7)` }, task.queue);
}

export async function stateOf(api: Api, id: string) {
  return (await api.getTask(id)).state;
}
