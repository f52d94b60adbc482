import type { Added, TaskView } from "../api/tasks.js";
import { refuseUnknown } from "../model/check/options.js";
import { hasCode } from "../model/errors.js";
import { isFinal } from "../model/state.js";
import { resultOf } from "./results.js";
import type { Session } from "./session.js";
import { type TaskStatus, taskStatus } from "./status.js";
import type { Blueprint } from "./task.js";
import type { ResultOptions, WatchOptions } from "./waits.js";

/** Stands for one stored task. It holds nothing open, so it can be dropped at any time. */
export interface TaskHandle<Result = unknown> {
  readonly id: string;
  /** Whether the add found its id or unique key taken. If so, this handle stands for the task that was there. */
  readonly duplicate: boolean;
  /** Waits for the task to finish, through any outage. Rejects with a `TaskFailedError` unless it has succeeded. */
  result(options?: ResultOptions): Promise<Result>;
  status(): Promise<TaskStatus>;
  /** The present status, then the latest after each change, until the task finishes or `signal` fires. */
  watch(options?: WatchOptions): AsyncIterable<TaskStatus>;
  /** Stops the task for good, running or not. A finished task stays as it is. */
  cancel(): Promise<TaskStatus>;
  /** Runs a failed, cancelled, scheduled or retrying task now. */
  retry(): Promise<TaskStatus>;
  /** Cancels the task if it has not finished, then removes it. */
  delete(): Promise<void>;
}

export class StoredTask<Result> implements TaskHandle<Result> {
  readonly id: string;
  readonly duplicate: boolean;
  readonly #session: Session;
  readonly #task: Blueprint | undefined;
  /** The outcome that this handle has seen, which it can still give once retention has removed the task. */
  #final: TaskView | undefined;

  constructor(session: Session, added: Added, task: Blueprint | undefined) {
    this.id = added.id;
    this.duplicate = added.duplicate;
    this.#session = session;
    this.#task = task;
  }

  async result(options: ResultOptions = {}): Promise<Result> {
    refuseUnknown(options, ["timeout", "signal"]);
    return this.read(await this.finalView(options));
  }

  async status(): Promise<TaskStatus> {
    return this.#show(await this.#session.api.getTask(this.id));
  }

  async *watch(options: WatchOptions = {}): AsyncGenerator<TaskStatus, void> {
    refuseUnknown(options, ["signal"]);
    for await (const view of this.views(options)) yield this.#show(view);
  }

  async cancel(): Promise<TaskStatus> {
    return this.#show(await this.#session.api.cancelTask(this.id));
  }

  async retry(): Promise<TaskStatus> {
    const view = await this.#session.api.retryTask(this.id);
    this.#final = undefined;
    return this.#show(view);
  }

  async delete(): Promise<void> {
    await this.#session.api.deleteTask(this.id);
    this.#final = undefined;
  }

  read(view: TaskView): Promise<Result> {
    return resultOf(view, this.#session.codecs, this.#task);
  }

  async finalView(options: ResultOptions): Promise<TaskView> {
    const { api, waits } = this.#session;
    try {
      return (this.#final = await waits.untilFinal((wait) => api.getTask(this.id, wait), options));
    } catch (error) {
      if (this.#final !== undefined && hasCode(error, "not_found")) return this.#final;
      throw error;
    }
  }

  async *views({ signal }: WatchOptions): AsyncGenerator<TaskView, void> {
    const { api, waits } = this.#session;
    const isLast = (view: TaskView): boolean => isFinal(view.state);
    try {
      for await (const view of waits.follow((options) => api.watchTask(this.id, options), { signal, isLast })) {
        if (isLast(view)) this.#final = view;
        yield view;
      }
    } catch (error) {
      if (this.#final === undefined || !hasCode(error, "not_found")) throw error;
      yield this.#final;
    }
  }

  #show(view: TaskView): TaskStatus {
    return taskStatus(view, this.#session.codecs, this.#task);
  }
}
