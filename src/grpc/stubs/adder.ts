import type { Added, AddOptions } from "../../api/tasks.js";
import type * as wire from "../../gen/baton/v1/task.js";
import { TaskServiceService as service } from "../../gen/baton/v1/task_service.js";
import { BatonError, type ErrorCode, invalid } from "../../model/errors.js";
import { newId } from "../../model/ids.js";
import type { ChainSpec, TaskSpec } from "../../model/spec.js";
import type { CallOptions, Connection } from "../connection.js";
import { required } from "../messages/scalars.js";
import { BATCH_BYTES, splitBySize } from "../messages/size.js";
import { encodeChainSpec, encodeTaskSpec } from "../messages/specs.js";

/** A spec that has an id, which makes it safe to send again. */
interface Named<Spec> {
  readonly spec: Spec;
  /** Set if the id was made here. */
  readonly ownId: string | undefined;
}

interface Waiting extends Named<wire.TaskSpec> {
  readonly resolve: (added: Added) => void;
  readonly reject: (error: unknown) => void;
}

const MERGED_TASKS = 1000;

/** A task or a chain of this size may take the server one more timeout. */
const TASKS_PER_TIMEOUT = 2000;

/** Errors that say nothing about any one task. */
const SHARED_FAULTS: readonly ErrorCode[] = ["unavailable", "unauthenticated"];

/** Adds tasks and chains. A call costs as much as dozens of tasks, so those added in one turn share one. */
export class Adder {
  readonly #connection: Connection;
  /** By the options that the tasks share. */
  readonly #turn = new Map<string, Waiting[]>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  addTask(task: TaskSpec, options: AddOptions = {}): Promise<Added> {
    return new Promise((resolve, reject) => {
      refuseTransaction(options);
      const waiting = { ...name(encodeTaskSpec(task)), resolve, reject };
      const key = `${options.watch === true} ${JSON.stringify(options.traceContext)}`;
      const group = this.#turn.get(key);
      if (group) return void group.push(waiting);
      const started = [waiting];
      this.#turn.set(key, started);
      setImmediate(() => {
        this.#turn.delete(key);
        void this.#sendInOrder(splitBySize(started, { bytes: BATCH_BYTES, count: MERGED_TASKS }), options);
      });
    });
  }

  async addTasks(tasks: readonly TaskSpec[], options: AddOptions = {}): Promise<Added[]> {
    refuseTransaction(options);
    const named = tasks.map((task, index) => name(encodeTaskSpec(task, `tasks[${index}].`)));
    return this.#sendMany(named, options);
  }

  async addChain(chain: ChainSpec, options: AddOptions = {}): Promise<Added> {
    refuseTransaction(options);
    const named = name(encodeChainSpec(chain));
    const size = chain.steps.reduce((sum, step) => sum + step.tasks.length, 0);
    const request = { chain: named.spec, watch: options.watch ?? false };
    return report(named, await this.#connection.call(service.addChain, request, this.#callOptions(options, size)));
  }

  /** One batch after another, because tasks that share a concurrency key run in the order they were added. */
  async #sendInOrder(batches: Waiting[][], options: AddOptions): Promise<void> {
    for (let batch = batches.shift(); batch !== undefined; batch = batches.shift()) {
      try {
        const [first] = batch;
        const results =
          first && batch.length === 1 ? [await this.#sendOne(first, options)] : await this.#sendMany(batch, options);
        results.forEach((added, index) => batch[index]?.resolve(added));
      } catch (error) {
        const shared = error instanceof BatonError && SHARED_FAULTS.includes(error.code);
        if (shared || batch.length === 1) {
          for (const { reject } of shared ? [batch, ...batches.splice(0)].flat() : batch) reject(error);
        } else {
          // Halving finds the tasks at fault, and each of them then gets the error that it would have got alone.
          const half = Math.ceil(batch.length / 2);
          batches.unshift(batch.slice(0, half), batch.slice(half));
        }
      }
    }
  }

  async #sendOne(task: Named<wire.TaskSpec>, options: AddOptions): Promise<Added> {
    const request = { task: task.spec, watch: options.watch ?? false };
    return report(task, await this.#connection.call(service.addTask, request, this.#callOptions(options, 1)));
  }

  async #sendMany(tasks: readonly Named<wire.TaskSpec>[], options: AddOptions): Promise<Added[]> {
    const request = { tasks: tasks.map(({ spec }) => spec), watch: options.watch ?? false };
    const { results } = await this.#connection.call(
      service.addTasks,
      request,
      this.#callOptions(options, tasks.length),
    );
    return tasks.map((task, index) => report(task, required(results[index], "results")));
  }

  #callOptions({ traceContext }: AddOptions, tasks: number): CallOptions {
    const extraTime = Math.floor(tasks / TASKS_PER_TIMEOUT) * this.#connection.timeout;
    return { repeatable: true, traceContext, extraTime };
  }
}

function name<Spec extends { id: string }>(spec: Spec): Named<Spec> {
  if (spec.id !== "") return { spec, ownId: undefined };
  spec.id = newId();
  return { spec, ownId: spec.id };
}

/** Only an earlier send of this very call can have stored an id that was made here. */
function report({ ownId }: Named<unknown>, { id, duplicate }: Added): Added {
  return { id, duplicate: duplicate && id !== ownId };
}

function refuseTransaction({ transaction }: AddOptions): void {
  if (transaction === undefined) return;
  throw invalid("transaction", "cannot be used through a server: connect straight to the database that it belongs to");
}
