import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { stringify } from "../json/stringify.js";
import { type Millis, SECOND } from "../model/time.js";

/** Proxies close a connection that stays silent. */
const KEEPALIVE: Millis = 15 * SECOND;

export function send(
  response: ServerResponse,
  { status = 200, type, body }: { status?: number; type: string; body: string | Buffer },
): void {
  response.writeHead(status, { "content-type": type, "content-length": Buffer.byteLength(body) }).end(body);
}

export function sendJson(response: ServerResponse, status: number, value: unknown): void {
  send(response, { status, type: "application/json", body: `${stringify(value)}\n` });
}

/**
 * The status waits for the first event, so that a refusal is an ordinary answer. The next event is asked for only
 * once there is room for it, so a slow reader holds up its source.
 */
export async function sendEvents(
  response: ServerResponse,
  { name, events, signal }: { name: string; events: AsyncIterable<object>; signal: AbortSignal },
): Promise<void> {
  let keepalive: NodeJS.Timeout | undefined;
  try {
    for await (const event of events) {
      if (signal.aborted) break;
      if (!response.headersSent) {
        response.writeHead(200, { "content-type": "text/event-stream", "x-accel-buffering": "no" });
        keepalive = setInterval(() => response.writableNeedDrain || response.write(":\n\n"), KEEPALIVE);
      }
      if (!response.write(formatEvent(name, event))) await once(response, "drain", { signal }).catch(() => undefined);
    }
  } finally {
    clearInterval(keepalive);
  }
}

/** A payload may hold line breaks between its values, and each of them would end a field. */
export function formatEvent(name: string, data: object): string {
  return `event: ${name}\ndata: ${stringify(data).replace(/\r\n?|\n/g, "\ndata: ")}\n\n`;
}
