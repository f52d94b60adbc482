import type { Page } from "../api/calls.js";
import { checkBytes } from "../model/check/values.js";
import { hasCode } from "../model/errors.js";
import type { Outcome } from "../model/outcome.js";
import type { Tags, TraceContext } from "../model/spec.js";
import type { Input } from "../model/state.js";
import type { Millis } from "../model/time.js";
import { sleep } from "../ports/clock.js";
import type { Context } from "./context.js";
import { Deferred } from "./deferred.js";
import { AbortReason } from "./errors.js";
import type { Conversion } from "./handler.js";
import type { Link } from "./link.js";
import { toProgress } from "./progress.js";
import type { Reports } from "./reports.js";
import type { Run } from "./run.js";

export interface ContextServices {
  readonly link: Link;
  readonly reports: Reports;
}

/** The functions are getters, so that they can be destructured and yet cost nothing to a handler that uses none. */
export class AttemptContext implements Context {
  readonly taskId: string;
  readonly name: string;
  readonly queue: string;
  readonly attempt: number;
  readonly maxRetries: number;
  readonly tags: Tags;
  readonly traceContext: TraceContext | undefined;
  readonly chainId: string | undefined;
  readonly tickAt: Date | undefined;
  checkpoint: unknown;
  readonly #run: Run;
  readonly #conversion: Conversion;
  readonly #services: ContextServices;

  constructor(run: Run, conversion: Conversion, services: ContextServices) {
    const { attempt } = run;
    this.taskId = attempt.taskId;
    this.name = attempt.name;
    this.queue = attempt.queue;
    this.attempt = attempt.number;
    this.maxRetries = attempt.maxRetries;
    this.tags = attempt.tags;
    this.traceContext = attempt.traceContext;
    this.chainId = attempt.chainId;
    this.tickAt = attempt.tickAt === undefined ? undefined : new Date(attempt.tickAt);
    this.#run = run;
    this.#conversion = conversion;
    this.#services = services;
  }

  /** When the attempt has used half of its timeout, by `Clock.elapsed`. Static, so that handlers do not see it. */
  static halfTimeOf(context: Context): Millis {
    return #run in context ? context.#run.claimedAt + context.#run.attempt.timeout / 2 : Infinity;
  }

  get signal(): AbortSignal {
    return this.#run.signal;
  }

  get progress(): Context["progress"] {
    return (fraction, message, data) => {
      if (!this.#run.over) this.#services.reports.progress(this.#run, toProgress(fraction, message, data));
    };
  }

  get saveCheckpoint(): Context["saveCheckpoint"] {
    return (value) => {
      if (this.#run.over) {
        const refusal = new Deferred();
        refusal.reject(this.#whyOver());
        return refusal.promise;
      }
      const bytes = this.#conversion.checkpoints.encode(value);
      checkBytes("checkpoint", bytes);
      return this.#services.reports.checkpoint(this.#run, bytes);
    };
  }

  get inputs(): Context["inputs"] {
    return async () => {
      const inputs: Outcome[] = [];
      for await (const input of this.#readInputs()) inputs.push(input);
      return inputs;
    };
  }

  get eachInput(): Context["eachInput"] {
    return () => this.#readInputs();
  }

  async *#readInputs(): AsyncGenerator<Outcome> {
    const { inputs = [], inputsPageToken } = this.#run.attempt;
    let page: Page<Input> = { items: inputs, nextPageToken: inputsPageToken };
    for (;;) {
      for (const input of page.items) yield this.#outcomeOf(input);
      if (page.nextPageToken === undefined) return;
      page = await this.#fetchInputs(page.nextPageToken);
    }
  }

  #outcomeOf(input: Input): Outcome {
    const { taskId, state, error } = input;
    if (state !== "succeeded") return { taskId, state, error };
    return { taskId, state, result: input.result === undefined ? undefined : this.#conversion.decodeInput(input) };
  }

  /** An outage is not the task's fault, so this keeps trying for as long as the attempt lasts. */
  async #fetchInputs(pageToken: string): Promise<Page<Input>> {
    const { link } = this.#services;
    while (!this.#run.over && !this.#run.reason) {
      try {
        const page = await link.api.listInputs(this.#run.attempt.lease, pageToken);
        link.succeeded("inputs");
        return page;
      } catch (error) {
        if (!hasCode(error, "unavailable") && !hasCode(error, "deadline_exceeded")) throw error;
        await sleep(link.clock, link.failed("inputs", error), this.signal);
      }
    }
    throw this.#whyOver();
  }

  #whyOver(): AbortReason {
    return this.#run.reason ?? new AbortReason("lease_lost");
  }
}
