import { refuseUnknown } from "../model/check/options.js";
import { invalid } from "../model/errors.js";
import { isList } from "./arguments.js";
import type { FailedOutcome, Outcome } from "../model/outcome.js";
import type { Yield } from "./yields.js";
import type { TaskOptions } from "./task-options.js";
import {
  adjust,
  adjustFollower,
  blueprintOf,
  type Follower,
  isCall,
  type PayloadAnd,
  type TaskSignature,
  type TaskCall,
} from "./task.js";

export interface StepOptions<Continues extends boolean = boolean> {
  /** Go on when all of the step's tasks have finished, succeeded or not, and pass on their outcomes. */
  readonly continueOnFailure?: Continues;
}

type Given<Member, Side extends "pass" | "result"> = Member extends TaskSignature | TaskCall
  ? NonNullable<Member["~types"]>[Side]
  : unknown;

/** A tuple for a step that was written out, and an array for one that was computed. */
type Gathered<Members, Side extends "pass" | "result", Continues> = {
  -readonly [Index in keyof Members]: Continues extends true
    ? Outcome<Given<Members[Index], Side>>
    : Given<Members[Index], Side>;
};

type AfterParallel<Members, Continues> = Chain<
  Gathered<Members, "result", Continues>,
  Gathered<Members, "pass", Continues>
>;

/** Steps point back, so that adding one copies nothing and a chain can be the start of several others. */
export interface Step {
  readonly before: Step | undefined;
  readonly members: readonly (TaskSignature | TaskCall)[];
  readonly yields: Yield;
}

export interface Layout {
  /** @internal */
  readonly last: Step;
  /** @internal */
  readonly onFailure: TaskSignature | TaskCall | undefined;
}

/**
 * Steps that run one after another. It is an immutable description: add it, or schedule it, as often as you like.
 * `Result` is what its handle gives, and `Passed` is what a further step is sent.
 */
export interface Chain<Result = unknown, Passed = Result> {
  readonly "~chain": Layout;
  /** Exists only for the compiler. */
  readonly "~types"?: { readonly result: Result; readonly pass: Passed };

  /** Tasks that run side by side. Each gets what the step before passed on, and the next step gets a list. */
  next<const Members extends readonly Follower<Passed>[], Continues extends boolean = false>(
    tasks: Members,
    options?: StepOptions<Continues>,
  ): AfterParallel<Members, Continues>;
  /** One task, which gets what the step before passed on, unless it is a call with a payload of its own. */
  next<Next = unknown, Returned = unknown>(
    task: Follower<Passed, Next, Returned>,
    options?: TaskOptions,
  ): Chain<Next, Returned>;

  /** Runs once if the chain fails, at whichever step. Unless it has a payload of its own, it gets the failures. */
  onFailure(task: Follower<FailedOutcome[]>, options?: TaskOptions): Chain<Result, Passed>;
}

/** Starts a chain with tasks that run side by side. */
export function chain<const Members extends readonly TaskCall[], Continues extends boolean = false>(
  calls: Members,
  options?: StepOptions<Continues>,
): AfterParallel<Members, Continues>;
/** Starts a chain with one task. */
export function chain<Result, Returned>(call: TaskCall<Result, Returned>): Chain<Result, Returned>;
export function chain<Payload = unknown, Result = unknown, Returned = unknown>(
  task: TaskSignature<Payload, Result, Returned> | string,
  ...payloadAndOptions: PayloadAnd<NoInfer<Payload>, TaskOptions>
): Chain<Result, Returned>;
export function chain(
  first: readonly TaskCall[] | Follower<never>,
  payload?: unknown,
  options?: TaskOptions,
): Pick<Chain, "~chain"> {
  if (isList(first)) {
    const unbound = first.findIndex((member) => !isCall(member));
    if (unbound >= 0) throw invalid(`tasks[${unbound}]`, "has no step before it: give it a payload, with task.with()");
    return new Builder({ last: parallelStep(undefined, first, payload ?? {}), onFailure: undefined });
  }
  if (isCall(first) && payload !== undefined) throw invalid("payload", "cannot be given to a call, which has its own");
  const call = isCall(first) ? first : { "~call": adjust(blueprintOf(first, "task"), options), payload };
  return new Builder({ last: { before: undefined, members: [call], yields: "result" }, onFailure: undefined });
}

export function isChain(value: unknown): value is Chain {
  return typeof value === "object" && value !== null && "~chain" in value;
}

/** A `Chain` without the types, which matter only to the compiler. */
class Builder {
  readonly "~chain": Layout;

  constructor(layout: Layout) {
    this["~chain"] = layout;
  }

  next(tasks: readonly Follower<never>[] | Follower<never>, options?: TaskOptions & StepOptions): Builder {
    const { last: before, onFailure } = this["~chain"];
    if (isList(tasks)) return new Builder({ last: parallelStep(before, tasks, options ?? {}), onFailure });
    if (options?.continueOnFailure !== undefined) {
      throw invalid("continueOnFailure", "is for a step that is a list: write next([task], { continueOnFailure })");
    }
    const members = [adjustFollower(tasks, options, "task")];
    return new Builder({ last: { before, members, yields: "result" }, onFailure });
  }

  onFailure(task: Follower<never>, options?: TaskOptions): Builder {
    const { last, onFailure } = this["~chain"];
    if (onFailure !== undefined) throw invalid("onFailure", "is set already: a chain has one fallback");
    return new Builder({ last, onFailure: adjustFollower(task, options, "onFailure") });
  }
}

function parallelStep(before: Step | undefined, tasks: readonly Follower<never>[], options: StepOptions): Step {
  refuseUnknown(options, ["continueOnFailure"]);
  return {
    before,
    members: tasks.map((task, index) => adjustFollower(task, undefined, `tasks[${index}]`)),
    yields: options.continueOnFailure ? "outcomes" : "results",
  };
}
