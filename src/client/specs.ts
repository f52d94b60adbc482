import type { ChainSpec, StepSpec, TaskSpec } from "../model/spec.js";
import type { Layout, Step } from "./chain.js";
import { type Codecs, NO_BYTES } from "./codecs.js";
import { OUTCOMES_CONTENT_TYPE, RESULTS_CONTENT_TYPE, type Yield } from "./yields.js";
import { type Blueprint, blueprintOf, type Follower, isCall } from "./task.js";

/**
 * Turns the tasks of one add into what the engine takes. It works synchronously, which keeps large batches cheap, and
 * gathers the verdicts of asynchronous schemas in `pending`.
 */
export class SpecWriter {
  /** Await these before any spec is sent. */
  readonly pending: Promise<unknown>[] = [];
  readonly #codecs: Codecs;

  constructor(codecs: Codecs) {
    this.#codecs = codecs;
  }

  /** `prefix` is the way to this task in an error's field, such as `tasks[3].`. */
  task(task: Blueprint, payload: unknown, prefix: string): TaskSpec {
    const field = `${prefix}payload`;
    const verdict = task.input.check(payload, field);
    if (verdict !== undefined) {
      // A later task may throw first, and then nobody awaits this one.
      verdict.catch(() => undefined);
      this.pending.push(verdict);
    }
    if (payload === undefined) return this.#spec(task, {}, prefix);
    const codecs = this.#codecs.behind(task.input.codecs);
    const contentType = task.settings.contentType ?? codecs.writer.contentType;
    return this.#spec(task, { payload: codecs.encode(payload, field), contentType }, prefix);
  }

  chain({ last, onFailure }: Layout): Pick<ChainSpec, "steps" | "onFailure"> {
    const backwards: Step[] = [];
    for (let step: Step | undefined = last; step !== undefined; step = step.before) backwards.push(step);
    const steps = backwards.reverse().map(({ before, members, yields }, number): StepSpec => ({
      tasks: members.map((member, index) =>
        this.#follower(member, before?.yields, `steps[${number}].tasks[${index}].`),
      ),
      continueOnFailure: yields === "outcomes",
    }));
    return { steps, onFailure: onFailure && this.#follower(onFailure, "outcomes", "onFailure.") };
  }

  #follower(task: Follower<never>, receives: Yield | undefined, prefix: string): TaskSpec {
    const blueprint = blueprintOf(task, prefix.slice(0, -1));
    if (isCall(task)) {
      const spec = this.task(blueprint, task.payload, prefix);
      // With no payload at all, the engine would pass it the result of the step before.
      return spec.payload === undefined && receives !== undefined ? { ...spec, payload: NO_BYTES } : spec;
    }
    if (receives === "result") return this.#spec(blueprint, {}, prefix);
    const contentType = receives === "results" ? RESULTS_CONTENT_TYPE : OUTCOMES_CONTENT_TYPE;
    return this.#spec(blueprint, { payload: NO_BYTES, contentType }, prefix);
  }

  /** Spelt out, because every spec then has one shape, which is several times cheaper than a spread. */
  #spec({ name, settings }: Blueprint, body: Pick<TaskSpec, "payload" | "contentType">, prefix: string): TaskSpec {
    const { onFailure } = settings;
    return {
      name,
      payload: body.payload,
      contentType: body.contentType,
      queue: settings.queue,
      id: settings.id,
      runAt: settings.runAt,
      delay: settings.delay,
      maxRetries: settings.maxRetries,
      backoff: settings.backoff,
      timeout: settings.timeout,
      retention: settings.retention,
      failureRetention: settings.failureRetention,
      tags: settings.tags,
      priority: settings.priority,
      deadline: settings.deadline,
      unique: settings.unique,
      concurrency: settings.concurrency,
      dependsOn: settings.dependsOn,
      onFailure: onFailure === undefined ? undefined : this.#follower(onFailure, "outcomes", `${prefix}onFailure.`),
    };
  }
}
