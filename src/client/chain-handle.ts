import type { Added, ChainView, TaskView } from "../api/tasks.js";
import { refuseUnknown } from "../model/check/options.js";
import { hasCode } from "../model/errors.js";
import { isFinal } from "../model/state.js";
import type { Step } from "./chain.js";
import type { Outcome } from "../model/outcome.js";
import { readResult } from "./results.js";
import type { Session } from "./session.js";
import { type ChainStatus, chainStatus } from "./status.js";
import { TaskFailedError } from "./task-failed-error.js";
import { type Blueprint, blueprintOf } from "./task.js";
import type { ResultOptions } from "./waits.js";

/** Stands for one stored chain. It holds nothing open, so it can be dropped at any time. */
export interface ChainHandle<Result = unknown> {
  readonly id: string;
  /** Whether the add found its id taken. If so, this handle stands for the chain that was there. */
  readonly duplicate: boolean;
  /**
   * Waits for the chain to finish, through any outage, and gives what its last step gave. Rejects with a
   * `TaskFailedError` unless it has succeeded.
   */
  result(options?: ResultOptions): Promise<Result>;
  status(): Promise<ChainStatus>;
  /** Cancels every task of the chain that has not finished. */
  cancel(): Promise<ChainStatus>;
  /** Resumes a failed or cancelled chain from the step at which it ended. */
  retry(): Promise<ChainStatus>;
}

const READS_AT_ONCE = 200;

export class StoredChain<Result> implements ChainHandle<Result> {
  readonly id: string;
  readonly duplicate: boolean;
  readonly #session: Session;
  readonly #last: Step | undefined;
  /** The result that this handle has given, which it can give again once retention has removed the chain. */
  #given: { readonly result: Result } | undefined;

  constructor(session: Session, added: Added, last: Step | undefined) {
    this.id = added.id;
    this.duplicate = added.duplicate;
    this.#session = session;
    this.#last = last;
  }

  async result(options: ResultOptions = {}): Promise<Result> {
    refuseUnknown(options, ["timeout", "signal"]);
    const { api, waits } = this.#session;
    try {
      const { result } = await waits.untilFinal(async (wait) => {
        const view = await api.getChain(this.id, wait);
        return { state: view.state, result: isFinal(view.state) ? await this.#read(view) : undefined };
      }, options);
      // Stored bytes have no type. The last step's definitions have checked this one, or their authors vouch for it.
      return (this.#given = { result: result as Result }).result;
    } catch (error) {
      if (this.#given !== undefined && hasCode(error, "not_found")) return this.#given.result;
      throw error;
    }
  }

  async status(): Promise<ChainStatus> {
    return chainStatus(await this.#session.api.getChain(this.id));
  }

  async cancel(): Promise<ChainStatus> {
    return chainStatus(await this.#session.api.cancelChain(this.id));
  }

  async retry(): Promise<ChainStatus> {
    return chainStatus(await this.#session.api.retryChain(this.id));
  }

  async #read(view: ChainView): Promise<unknown> {
    const { id, state, error, steps } = view;
    if (state !== "succeeded") throw new TaskFailedError("the chain", { id, state, error });
    const tasks = steps.at(-1)?.tasks ?? [];
    const allSucceeded = tasks.every((task) => task.state === "succeeded");
    const yields = this.#last?.yields ?? (allSucceeded ? (tasks.length === 1 ? "result" : "results") : "outcomes");
    if (yields === "result") return readResult(view, this.#session.codecs, this.#member(0));

    const gathered: unknown[] = [];
    while (gathered.length < tasks.length) {
      const start = gathered.length;
      const reads = tasks.slice(start, start + READS_AT_ONCE).map(async (task, offset) => {
        const outcome = await this.#outcome(await this.#session.api.getTask(task.id), start + offset);
        return yields === "results" && outcome.state === "succeeded" ? outcome.result : outcome;
      });
      gathered.push(...(await Promise.all(reads)));
    }
    return gathered;
  }

  async #outcome(view: TaskView, index: number): Promise<Outcome> {
    const { id: taskId, state, errors } = view;
    if (state !== "succeeded") return { taskId, state: state === "cancelled" ? state : "failed", error: errors.at(-1) };
    return { taskId, state, result: await readResult(view, this.#session.codecs, this.#member(index)) };
  }

  #member(index: number): Blueprint | undefined {
    const member = this.#last?.members[index];
    return member && blueprintOf(member, "task");
  }
}
