// The dashboard in real Chromium. The suites are gathered in one test file so that they share one browser.
import { afterAll, beforeAll, describe } from "vitest";
import { CHROMIUM_MISSING, findChromium } from "../support/chromium.js";
import { startBrowser, stopBrowser } from "./rig.js";

const hasChromium = findChromium() !== undefined;
if (!hasChromium) {
  if (process.env.CI === "true") throw new Error(`The dashboard tests must run when CI=true, but ${CHROMIUM_MISSING}`);
  process.stderr.write(`Leaving out the dashboard tests: ${CHROMIUM_MISSING}\n`);
}

describe.runIf(hasChromium)("the dashboard", () => {
  beforeAll(startBrowser);
  afterAll(stopBrowser);

  describe("queues and workers", () => import("./queues.suite.js"));
  describe("tasks", () => import("./tasks.suite.js"));
  describe("payloads", () => import("./payloads.suite.js"));
  describe("chains and schedules", () => import("./chains.suite.js"));
  describe("keys and roles", () => import("./keys.suite.js"));
  describe("every page", () => import("./shell.suite.js"));
});
