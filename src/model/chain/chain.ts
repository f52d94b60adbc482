// The record of a chain, and how it moves from step to step.
import type { Body } from "../body.js";
import { quote } from "../errors.js";
import { followUpAt, type Launch, type Launcher } from "../follow-up.js";
import { retentionOf, type Retention } from "../options.js";
import type { TraceContext } from "../spec.js";
import { isFinal, type ChainState, type FinalState, type TaskError } from "../state.js";
import { describeEnd } from "../task/gates.js";
import type { Instant } from "../time.js";
import { watchedUntil, type Watcher } from "../watchers.js";
import type { Plan } from "./plan.js";

export type ChainStatus = { readonly since: Instant } & (
  | {
      /** Its tasks are being written, and to users it does not exist yet. */ readonly state: "forming";
      readonly checkAt: Instant;
    }
  | { readonly state: "running" }
  | { /** Its other tasks are being cancelled. */ readonly state: "ending"; readonly as: "failed" | "cancelled" }
  | { readonly state: FinalState }
);

export interface Chain extends Retention {
  readonly id: string;
  /** Tells this chain from an earlier one of the same id. Its tasks have the same origin. */
  readonly origin: string;
  readonly createdAt: Instant;
  readonly status: ChainStatus;
  /** The step that is running, or at which the chain ended. */
  readonly step: number;
  /** One bit for each task of that step that is done. A counter would count a repeated report twice. */
  readonly done?: Uint8Array;
  readonly left: number;
  /** How often it has been retried. Work begun in an earlier epoch leaves its tasks alone. */
  readonly epoch: number;
  /** Set until the later steps, which its end cancelled, are waiting again. */
  readonly reopening?: boolean;
  readonly error?: TaskError;
  readonly owedSince?: Instant;
  readonly launcher?: Launcher;
  readonly launch?: Launch;
  readonly fallbackId?: string;
  readonly scheduleName?: string;
  readonly traceContext?: TraceContext;
  readonly watchers?: readonly Watcher[];
  /** The packed plan. */
  readonly payload: Body;
  readonly result?: Body;
  readonly resultContentType?: string;
  readonly fallback?: Body;
}

/** How one task of a chain ended. */
export interface Report {
  readonly step: number;
  readonly index: number;
  readonly epoch: number;
  /** Missing for a task that was deleted. */
  readonly outcome?: FinalState;
  readonly error?: TaskError;
  /** Given only where it is the chain's result. */
  readonly result?: Uint8Array;
  readonly resultContentType?: string;
  /** The task stays in debt until the next step is open, so the chain need not, which saves it a write. */
  readonly opensNext: boolean;
}

export function stateOf({ status }: Chain): ChainState {
  return isFinal(status.state) ? status.state : "running";
}

export function chainExpiresAt(chain: Chain): Instant | undefined {
  const { state, since } = chain.status;
  return isFinal(state) ? Math.max(since + retentionOf(chain, state), watchedUntil(chain.watchers)) : undefined;
}

/** A chain that has not succeeded may yet go on from these results. One with no result of its own has its last step's. */
export function needsMember(chain: Chain, { step }: { readonly step: number }): boolean {
  return chain.status.state !== "succeeded" || (chain.result === undefined && step === chain.step - 1);
}

export function chainDueAt(chain: Chain): Instant | undefined {
  return chain.status.state === "forming"
    ? chain.status.checkAt
    : (followUpAt(chain.owedSince) ?? chainExpiresAt(chain));
}

/** Runs the first step from `chain.step` on that has any tasks. If there is none, the chain has succeeded. */
export function runStep(chain: Chain, plan: Plan, now: Instant): Chain {
  let step = chain.step;
  while (plan[step]?.tasks.length === 0) step++;
  const left = plan[step]?.tasks.length ?? 0;
  const moved = { ...chain, step, left, done: undefined };
  if (left === 0) return { ...moved, status: { state: "succeeded", since: now }, owedSince: undefined };
  const status = chain.status.state === "running" ? chain.status : ({ state: "running", since: now } as const);
  return { ...moved, status, owedSince: now };
}

export function hear(chain: Chain, { plan, report }: { plan: Plan; report: Report }, now: Instant): Chain {
  const step = plan[report.step];
  const task = step?.tasks[report.index];
  const current = chain.status.state === "running" && chain.step === report.step && chain.epoch === report.epoch;
  if (!step || !task || !current) return chain;

  const [byte, bit] = [report.index >> 3, 1 << (report.index & 7)];
  const bits = chain.done?.[byte] ?? 0;
  if (bits & bit) return chain;

  if (report.outcome !== "succeeded" && !step.continueOnFailure) {
    const who = `task ${quote(task.name)} (${task.id}) in step ${report.step + 1} ${describeEnd(report.outcome)}`;
    const error: TaskError = {
      ...(report.error ?? { kind: "cancelled", attempt: 0 }),
      message: report.error ? `${who}: ${report.error.message}` : who,
      occurredAt: now,
    };
    return end(chain, report.outcome === "failed" ? "failed" : "cancelled", error);
  }
  if (chain.left === 1) {
    const { result, resultContentType } = report;
    const next = runStep(
      { ...chain, step: chain.step + 1, reopening: undefined, result, resultContentType },
      plan,
      now,
    );
    return report.opensNext ? { ...next, owedSince: undefined } : next;
  }
  const done = new Uint8Array(Math.ceil(step.tasks.length / 8));
  done.set(chain.done ?? []);
  done[byte] = bits | bit;
  return { ...chain, done, left: chain.left - 1 };
}

export function cancelChain(chain: Chain, now: Instant): Chain {
  if (chain.status.state !== "running") return chain;
  const error = {
    kind: "cancelled",
    message: "the chain was cancelled on request",
    attempt: 0,
    occurredAt: now,
  } as const;
  return end(chain, "cancelled", error);
}

function end(chain: Chain, as: "failed" | "cancelled", error: TaskError): Chain {
  const now = error.occurredAt;
  const launch = as === "failed" && chain.fallback !== undefined ? { at: now } : undefined;
  return { ...chain, status: { state: "ending", as, since: now }, error, launch, reopening: undefined, owedSince: now };
}

export function resume(chain: Chain, plan: Plan, now: Instant): Chain {
  return runStep({ ...chain, epoch: chain.epoch + 1, reopening: true, error: undefined }, plan, now);
}
