// Tells watchers, workers and listeners of the changes that this engine stores.
import { isFinal } from "../model/state.js";
import { isRunning, lastError, type Task } from "../model/task/task.js";
import { watchedUntil } from "../model/watchers.js";
import type { Core } from "./core.js";
import { announceOutcome } from "./queues/outcomes.js";
import { endAttempt } from "./queues/limits.js";
import { isLimited, type Queue } from "../model/queue.js";
import { TOPIC } from "./signals.js";

export function announceOwnWrites(core: Core): void {
  core.tasks.observe((stored, before) => {
    const task = stored?.value;
    const known = task ?? before;
    if (known?.ties.watchers && isNews(task, before) && watchedUntil(known.ties.watchers) > core.now()) {
      core.signals.send(TOPIC.task + known.id);
    }
    if (task && task.status.state !== before?.status.state) stateChanged(core, task, before);
  });
  core.chains.observe((stored, before) => {
    const chain = stored?.value;
    const ended = chain && isFinal(chain.status.state) && chain.status.state !== before?.status.state;
    if (ended && watchedUntil(chain.watchers) > core.now()) core.signals.send(TOPIC.chain + chain.id);
  });
}

function isNews(task: Task | undefined, before: Task | undefined): boolean {
  if (!before) return false;
  return task?.status.state !== before.status.state || task.history !== before.history || task.ties.doomed === true;
}

function stateChanged(core: Core, task: Task, before: Task | undefined): void {
  const { id, name, queue, status } = task;
  if (!before) core.queueCache.note(queue);
  if (isRunning(before) && task.run?.revoked) core.signals.send(TOPIC.lease + id);

  const { state } = status;
  const outcome = isFinal(state) || state === "retrying";
  if (outcome) core.outcomeCounter.count(queue, state);
  if (outcome || isRunning(before)) {
    const tell = (settings: Queue): void => {
      if (isRunning(before) && (isLimited(settings) || settings.settings.autoPause)) endAttempt(core, before, task);
      if (outcome && settings.listenedUntil !== undefined) announceOutcome(core, settings, task);
    };
    const cached = core.queueCache.peek(queue);
    if (cached) tell(cached);
    else void core.background.run("announce", core.queueCache.get(queue).then(tell));
  }

  for (const listener of core.listeners) {
    const error = task.history.errors === before?.history.errors ? undefined : lastError(task);
    const since = before?.status.since ?? status.since;
    try {
      listener.taskChanged?.({
        taskId: id,
        name,
        queue,
        from: before?.status.state,
        to: status.state,
        since,
        occurredAt: status.since,
        error,
      });
    } catch (thrown) {
      core.background.report("tell listener", thrown);
    }
  }
}
