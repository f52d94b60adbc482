// The record of a unique key. Its holder's own record says whether the key is still held, except within a window.
import { isSame, ORPHAN_CHECK, type TaskRef } from "./follow-up.js";
import { isFinished, waitsAt, type Task } from "./task/task.js";
import type { Instant } from "./time.js";

export interface UniqueKey {
  readonly id: string;
  readonly holder: TaskRef;
  /** Earlier holders that were replaced and have not finished. The holder waits for them. */
  readonly replaced: readonly TaskRef[];
  readonly windowEnd?: Instant;
  /** The holder is known to have got past its key, so the window stands even when the holder's record has gone. */
  readonly confirmed?: boolean;
  readonly checkAt: Instant;
}

/** `holder` is the holder's record, if it still has one. */
export function isHeld(key: UniqueKey, holder: Task | undefined, now: Instant): boolean {
  if (holder?.ties.doomed) return false;
  // Callers may have been told that it stands for their work, so it must not lose the key before it has got past.
  if (waitsAt(holder, "unique")) return true;
  if (key.windowEnd === undefined) return holder !== undefined && !isFinished(holder);
  return now < key.windowEnd && (holder !== undefined || key.confirmed === true);
}

export function involves(key: UniqueKey, task: TaskRef): boolean {
  return isSame(key.holder, task) || key.replaced.some((other) => isSame(other, task));
}

export function take(key: UniqueKey | undefined, { id, task }: { id: string; task: Task }, now: Instant): UniqueKey {
  const { window, replace } = task.options.unique ?? {};
  const windowEnd = window === undefined ? undefined : now + Math.ceil(window);
  const replaced = key ? [...key.replaced, ...(replace ? [key.holder] : [])] : [];
  return { id, holder: { id: task.id, origin: task.origin }, replaced, windowEnd, checkAt: nextCheck(windowEnd, now) };
}

export function nextCheck(windowEnd: Instant | undefined, now: Instant): Instant {
  return windowEnd !== undefined && windowEnd > now ? windowEnd : now + 10 * ORPHAN_CHECK;
}
