import type { Instant } from "../time.js";
import { passUnique } from "./gates.js";
import { isLate } from "./moves.js";
import { tie, type Task } from "./task.js";

/** Gives a failed or cancelled task all its attempts again. Its errors stay, and a deadline that has passed goes. */
export function refresh(task: Task, now: Instant): Task {
  return {
    ...tie(task, { startAt: undefined, checkAt: undefined }),
    attempts: 0,
    options: isLate(task, now) ? { ...task.options, deadline: undefined } : task.options,
    history: { errors: task.history.errors },
  };
}

/** An explicit retry does not ask for the unique key again, but dependencies and a concurrency key still hold. */
export function reopen(task: Task, now: Instant): Task {
  return passUnique(refresh(task, now), now);
}
