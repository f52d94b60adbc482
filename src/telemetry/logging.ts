import type { EngineListener } from "../engine/events.js";
import { messageOf } from "../model/errors.js";
import type { Logger } from "../ports/logger.js";

/** Control characters are escaped, so that users' text can neither forge a line nor drive the terminal. */
function writeLine(level: string, fields: object, message: string): void {
  const details = Object.keys(fields).length === 0 ? "" : ` ${JSON.stringify(fields, showErrors)}`;
  const line = `baton ${level}: ${message}${details}`.replace(
    /\p{Cc}/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  process.stderr.write(`${line}\n`);
}

function showErrors(_key: string, value: unknown): unknown {
  return value instanceof Error ? value.message : value;
}

/** The default logger: warnings and errors, one line each. */
export const stderrLogger: Logger = {
  debug: () => undefined,
  info: () => undefined,
  warn: (fields, message) => writeLine("warning", fields, message),
  error: (fields, message) => writeLine("error", fields, message),
};

/** Logs what goes wrong in an engine. A task that meets no trouble is not logged. */
export function logEvents(logger: Logger): EngineListener {
  return {
    taskChanged({ taskId, name, queue, to, error }) {
      if (error === undefined) return;
      const fields = { taskId, task: name, queue, attempt: error.attempt, kind: error.kind, error: error.message };
      if (to === "failed") logger.warn(fields, "a task failed");
      else if (to === "cancelled") logger.debug(fields, "a task was cancelled");
      else if (error.kind === "no_handler") logger.debug(fields, "a task waits for a worker that has its handler");
      else logger.info(fields, "an attempt failed, and the task will run again");
    },
    backendChanged(backend, problem) {
      if (problem === undefined) logger.warn({ backend }, `the ${backend} answers again`);
      else logger.error({ backend, error: problem }, `the ${backend} does not answer`);
    },
    fault(duty, error) {
      logger.error({ duty, error: messageOf(error) }, "background work failed, and will be tried again");
    },
  };
}
