import { useEffect, useRef, useState } from "preact/hooks";
import { type Millis, SECOND } from "../../../src/model/time.js";
import { Cell } from "./cell.js";

export interface Resource<Data> {
  /** Stays through a failed refresh. */
  readonly data?: Data;
  readonly error?: unknown;
}

export interface Refresh<Data> {
  readonly every?: Millis | ((last: Data | undefined) => Millis);
  /** While this says so, only a change made here refreshes. */
  readonly hold?: () => boolean;
}

/** A page rests this many times as long as its call took, so that a slow store is asked less, not more. */
const REST_PER_WORK = 10;
const LONGEST_REST: Millis = 20 * SECOND;

const changes = new Cell(0);

export function refreshAll(): void {
  changes.value++;
}

/** Loads afresh when `key` changes, and keeps the answer current for as long as the tab is visible. */
export function useResource<Data>(
  key: string,
  load: (signal: AbortSignal, last: Data | undefined) => Promise<Data>,
  refresh: Refresh<Data> = {},
): Resource<Data> {
  const [state, setState] = useState<Resource<Data> & { key: string }>({ key });
  const latest = useRef({ load, ...refresh });
  latest.current = { load, ...refresh };

  useEffect(() => {
    let call = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    let data: Data | undefined;
    let lastWork: Millis = 0;

    const stop = (): void => {
      call.abort();
      clearTimeout(timer);
    };
    const rest = (work: Millis): void => {
      const { every = 2 * SECOND } = latest.current;
      const wake = (): void => (document.hidden || latest.current.hold?.() ? rest(0) : start());
      const least = typeof every === "number" ? every : every(data);
      timer = setTimeout(wake, Math.max(least, Math.min(work * REST_PER_WORK, LONGEST_REST)));
    };
    const run = async (signal: AbortSignal): Promise<void> => {
      const began = performance.now();
      const outcome = await latest.current.load(signal, data).then(
        (loaded) => ({ data: loaded }),
        (error: unknown) => ({ data, error }),
      );
      if (signal.aborted) return;
      data = outcome.data;
      setState({ key, ...outcome });
      const work = "error" in outcome ? 0 : performance.now() - began;
      // One slow answer may be chance.
      rest(Math.min(work, lastWork));
      lastWork = work;
    };
    const start = (): void => {
      stop();
      call = new AbortController();
      void run(call.signal);
    };

    start();
    const unsubscribe = changes.subscribe(start);
    return () => {
      unsubscribe();
      stop();
    };
  }, [key]);

  return state.key === key ? state : {};
}

document.addEventListener("visibilitychange", () => {
  if (!document.hidden) refreshAll();
});
