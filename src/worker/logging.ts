import type { Logger } from "../ports/logger.js";
import type { AttemptFacts } from "./context.js";
import type { WorkerListener } from "./events.js";
import { describeThrown } from "./thrown.js";

/** Everything that a worker logs. */
export function logWorker(logger: Logger, worker: string): WorkerListener {
  const about = ({ taskId, name, queue, attempt }: AttemptFacts): object => ({
    worker,
    taskId,
    task: name,
    queue,
    attempt,
  });
  return {
    started(queues) {
      logger.info({ worker, queues }, "worker started");
    },
    draining(running) {
      logger.info({ worker, running }, "worker is draining");
    },
    stopped() {
      logger.info({ worker }, "worker stopped");
    },
    attemptEnded(attempt, { ending, error }) {
      if (ending === "succeeded" || ending === "snoozed") return;
      if (ending === "failed") logger.info({ ...about(attempt), error }, "attempt failed");
      else logger[ending === "lease_lost" ? "warn" : "info"]({ ...about(attempt), reason: ending }, "attempt aborted");
    },
    handlerAbandoned(attempt, reason) {
      logger.warn({ ...about(attempt), reason }, "handler abandoned: it ignored its signal and may still be running");
    },
    handlerReturned(attempt) {
      logger.info(about(attempt), "abandoned handler returned");
    },
    outcomesDropped(count) {
      logger.warn({ worker, count }, "outcomes could not be saved, so their tasks may run again");
    },
    connectionChanged(problem) {
      if (problem === undefined) logger.info({ worker }, "worker's calls succeed again");
      else logger.warn({ worker, problem }, "worker's calls are failing, and it keeps trying");
    },
    fault(source, error) {
      const { message, stack } = describeThrown(error);
      logger.error({ worker, error: message, stack }, `worker's ${source} failed`);
    },
  };
}
