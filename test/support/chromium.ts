import { type Browser, chromium } from "playwright-core";
import { findProgram } from "./server-process.js";

export const CHROMIUM_MISSING = "chromium is not installed. Get it with: sudo apt-get install chromium";

/** `CHROMIUM` names a browser that is not on the path. */
export function findChromium(): string | undefined {
  const names = process.env.CHROMIUM ? [process.env.CHROMIUM] : ["chromium", "chromium-browser", "google-chrome"];
  return names.map(findProgram).find(Boolean);
}

/** Headless, and kept from its own calls to the outside. */
export function launchChromium(): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath) throw new Error(CHROMIUM_MISSING);
  const offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync", offline];
  return chromium.launch({ executablePath, args });
}
