// Listening costs workers a little, so it lasts only while a plot is on the screen.
import { useEffect } from "preact/hooks";
import { type Instant, MINUTE, SECOND } from "../../../src/model/time.js";
import { api } from "../api/calls.js";
import type { Tally } from "../api/shapes.js";
import { Cell, useCell } from "./cell.js";
import { apiKey } from "./key.js";

export const HISTORY = 5 * MINUTE;

export interface Sample {
  /** When it arrived, by this browser's clock. */
  readonly at: Instant;
  /** The time that its counts cover. */
  readonly seconds: number;
  readonly queues: Tally["queues"];
}

const samples = new Cell<readonly Sample[]>([]);
apiKey.subscribe(() => (samples.value = []));

const visible = new Cell(!document.hidden);
document.addEventListener("visibilitychange", () => (visible.value = !document.hidden));

export function useThroughput(): readonly Sample[] {
  const isVisible = useCell(visible);
  useEffect(() => {
    const listening = new AbortController();
    if (isVisible) void listen(listening.signal);
    return () => listening.abort();
  }, [isVisible]);
  return useCell(samples);
}

async function listen(signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      for await (const { period, queues } of api.watchThroughput(signal)) {
        // The first tally only says that listening has begun.
        if (period === 0) continue;
        const kept = samples.value.filter((sample) => sample.at > Date.now() - HISTORY);
        samples.value = [...kept, { at: Date.now(), seconds: period / SECOND, queues }];
      }
    } catch {
      // The plot shows a gap, and the rest of the page says why.
    }
    await new Promise((resolve) => setTimeout(resolve, 2 * SECOND));
  }
}
