// Serves the dashboard's built files.
import { readFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { BatonError, quote } from "../model/errors.js";
import { send } from "./respond.js";

/** dist/dashboard/, as seen from dist/src/http/. */
export const BUILT_DASHBOARD = fileURLToPath(new URL("../../dashboard/", import.meta.url));

const TYPES = new Map([
  [".html", "text/html; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".svg", "image/svg+xml"],
  [".png", "image/png"],
  [".ico", "image/x-icon"],
  [".woff2", "font/woff2"],
]);

/** Nothing is decoded and no part starts with a dot, so no path leads out of the folder. */
const PLAIN_PATH = /^(\/[\w-][\w.-]*)+$/;

export async function sendFile(
  response: ServerResponse,
  { folder, path }: { folder: string; path: string },
): Promise<void> {
  const file = path === "/" ? "/index.html" : path;
  const type = TYPES.get(extname(file));
  const body = type && PLAIN_PATH.test(file) ? await readFile(join(folder, file)).catch(() => undefined) : undefined;
  if (!type || !body) throw new BatonError("not_found", `there is no page ${quote(path)}: the API is under api/v1`);
  // An asset's name holds a hash of its contents.
  if (file.startsWith("/assets/")) response.setHeader("cache-control", "public, max-age=31536000, immutable");
  send(response, { type, body });
}
