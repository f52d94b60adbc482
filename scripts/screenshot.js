// Makes docs/images/dashboard.png, which takes a minute while the plots fill: `npm run screenshot`.
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import { pino } from "pino";
import { serveHttp } from "../dist/src/http/server.js";
import { connect } from "../dist/src/index.js";
import { runSampleWork } from "./sample-work.js";

const { launchChromium } = await createJiti(import.meta.url).import("../test/support/chromium.ts");
const path = fileURLToPath(new URL("../docs/images/dashboard.png", import.meta.url));

const browser = await launchChromium();
const baton = await connect("memory:", { logger: pino({ level: "error" }) });
const server = await serveHttp(baton, { address: "127.0.0.1:0" });
const done = new AbortController();
const working = runSampleWork(baton, done.signal);
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await sleep(3000);
  await page.goto(server.url);
  await sleep(58_000);
  await page.screenshot({ path, fullPage: true });
} finally {
  done.abort();
  await working;
  await browser.close();
  await server.close();
  await baton.close({ grace: 0 });
}
