import { constants } from "node:os";

/** Fires on SIGINT or SIGTERM. A second one ends the process at once. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => {
      if (!stop.signal.aborted) stop.abort(performance.now());
      // Ctrl-C reaches a process twice under `npm run`: from the terminal, and again from npm.
      else if (performance.now() - Number(stop.signal.reason) > 500) process.exit(128 + constants.signals[name]);
    });
  }
  return stop.signal;
}
