// Waiting for a task or a chain. The waiter notes itself in the record, which makes writers announce their changes and
// keeps the outcome until it has been read. A record that nobody watches costs no hints.
import type { WaitOptions } from "../api/calls.js";
import { checkDuration } from "../model/check/values.js";
import { hasCode, notFound } from "../model/errors.js";
import { LIMITS } from "../model/limits.js";
import type { Instant, Millis } from "../model/time.js";
import { WATCH_LENGTH, watchedUntil, withoutWatcher, withWatcher, type Watcher } from "../model/watchers.js";
import type { Slot } from "../ports/store.js";
import type { Core } from "./core.js";
import type { Value } from "./storage/kind.js";
import type { Records } from "./storage/records.js";
import type { Stored } from "./storage/writes.js";

export interface Watchable<T extends Value> {
  readonly what: string;
  readonly topic: string;
  readonly records: Records<T>;
  /** The bodies that a caller sees. */
  readonly slots: readonly Slot[];
  isHidden(value: T): boolean;
  /** The end of its retention. `undefined` until it has finished. */
  retainedUntil(value: T): Instant | undefined;
  watchersOf(value: T): readonly Watcher[] | undefined;
  withWatchers(value: T, watchers: readonly Watcher[] | undefined): T;
}

export interface Watched<T extends Value> {
  readonly subject: Watchable<T>;
  readonly id: string;
}

export function checkWait(wait: Millis | undefined, limit: Millis): Millis {
  if (wait !== undefined) checkDuration("wait", wait);
  return Math.min(wait ?? 0, limit);
}

/** The record, with its bodies, once it has finished or the wait has ended. */
export async function awaitEnd<T extends Value>(core: Core, watched: Watched<T>, options: WaitOptions): Promise<T> {
  const { subject, id } = watched;
  const wait = checkWait(options.wait, LIMITS.wait);
  if (wait > 0) {
    for await (const value of follow(core, watched, { wait, signal: options.signal })) {
      if (subject.retainedUntil(value) !== undefined) return value;
    }
  }
  return visible(watched, await subject.records.read(id, subject.slots)).value;
}

/** The record now and after each change, until it finishes or the wait ends. The finished one comes with its bodies. */
export async function* follow<T extends Value>(
  core: Core,
  watched: Watched<T>,
  options: WaitOptions,
): AsyncGenerator<T> {
  const { subject, id } = watched;
  const token = core.newToken();
  const deadline = core.clock.elapsed() + (options.wait ?? Infinity);
  const watch = core.signals.watch([subject.topic + id], options.signal);
  let notedAt = -Infinity;
  let seen: Stored<T> | undefined;

  const look = async (): Promise<Stored<T> | undefined> => {
    const askedAt = core.clock.elapsed();
    if (askedAt - notedAt < WATCH_LENGTH / 3) return subject.records.read(id);
    const stored = await subject.records.change(id, (value) =>
      subject.retainedUntil(value) === undefined
        ? subject.withWatchers(value, withWatcher(subject.watchersOf(value), token, core.now()))
        : value,
    );
    notedAt = askedAt;
    return stored;
  };

  try {
    do {
      // A wait that has begun outlasts an outage.
      const found = await look().catch((error: unknown) => {
        if (seen && hasCode(error, "unavailable")) return seen;
        throw error;
      });
      const stored = visible(watched, found);
      if (subject.retainedUntil(stored.value) !== undefined) {
        yield await collect(core, watched, { value: stored.value, token });
        return;
      }
      if (stored.version !== seen?.version) yield stored.value;
      seen = stored;
      await watch.next(Math.min(deadline - core.clock.elapsed(), 2 * core.pollInterval, WATCH_LENGTH / 3));
    } while (watch.isOpen() && core.clock.elapsed() < deadline);
  } finally {
    watch.close();
  }
}

/** Reads the outcome, then stops keeping it if that makes any difference. */
async function collect<T extends Value>(
  core: Core,
  { subject, id }: Watched<T>,
  end: { value: T; token: string },
): Promise<T> {
  const whole = await subject.records.withBodies(end.value, subject.slots);
  if (!whole) throw notFound(subject.what, id);
  if (watchedUntil(subject.watchersOf(whole)) > (subject.retainedUntil(whole) ?? Infinity)) {
    const leave = (value: T): T => subject.withWatchers(value, withoutWatcher(subject.watchersOf(value), end.token));
    void core.background.run("stop watching", subject.records.change(id, leave));
  }
  return whole;
}

function visible<T extends Value>({ subject, id }: Watched<T>, stored: Stored<T> | undefined): Stored<T> {
  if (!stored || subject.isHidden(stored.value)) throw notFound(subject.what, id);
  return stored;
}
