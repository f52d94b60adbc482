import { SECOND, type Instant, type Millis } from "./time.js";

/** A caller who waits for a task or a chain. Until `until`, changes are announced and the outcome is kept. */
export interface Watcher {
  readonly token: string;
  readonly until: Instant;
}

export const WATCH_LENGTH: Millis = 30 * SECOND;

/** Stands for a producer who has said that it will wait. */
export const PRODUCER = "+";
/** Stands for all callers beyond the most that a record names. It only ever lapses. */
const CROWD = "*";
const MOST_NAMED = 16;

export function withWatcher(watchers: readonly Watcher[] | undefined, token: string, now: Instant): Watcher[] {
  const others = (watchers ?? []).filter((watcher) => watcher.until > now && watcher.token !== token);
  const until = now + WATCH_LENGTH;
  if (others.length < MOST_NAMED) return [...others, { token, until }];
  return [...others.filter((watcher) => watcher.token !== CROWD), { token: CROWD, until }];
}

/** The caller has the outcome. So has the producer, if that is who it was. */
export function withoutWatcher(watchers: readonly Watcher[] | undefined, token: string): Watcher[] | undefined {
  const others = watchers?.filter((watcher) => watcher.token !== token && watcher.token !== PRODUCER);
  return others?.length ? others : undefined;
}

export function watchedUntil(watchers: readonly Watcher[] | undefined): Instant {
  return watchers ? Math.max(0, ...watchers.map((watcher) => watcher.until)) : 0;
}
