// What the HTTP API answers, derived from the views that it writes out.
import type { Grant, Operation } from "../../../src/access/roles.js";
import type { QueueView, WorkerView } from "../../../src/api/queues.js";
import type { ScheduleView } from "../../../src/api/schedules.js";
import type { ChainView, TaskView } from "../../../src/api/tasks.js";
import type { ChainSpec, ScheduleSpec, TaskSpec as Spec } from "../../../src/model/spec.js";

type TimeField = `${string}At` | "deadline" | "restingUntil";
type BodyField = "payload" | "result" | "data";

/** A time is ISO 8601. A body is its JSON text, or else base64 under a longer name. */
type Json<View> = View extends readonly (infer Item)[]
  ? readonly Json<Item>[]
  : View extends object
    ? { [Field in keyof View]: Field extends TimeField | BodyField ? string : Json<View[Field]> } & {
        readonly [Field in keyof View as Field extends BodyField ? `${Field}Base64` : never]?: string;
      }
    : View;

export type Task = Json<TaskView>;
export type TaskSpec = Json<Spec>;
export type TaskError = Task["errors"][number];
export type Chain = Json<ChainView>;
export type Step = Chain["steps"][number];
export type Queue = Json<QueueView>;
export type Worker = Json<WorkerView>;

export interface Schedule extends Omit<Json<ScheduleView>, "spec"> {
  readonly spec: Required<Omit<ScheduleSpec, "target">> & {
    readonly task?: TaskSpec;
    readonly chain?: Json<ChainSpec>;
  };
}

export interface Caller extends Grant {
  readonly operations: readonly Operation[];
}

/** Attempts that ended since the tally before. */
export interface Tally {
  readonly at: string;
  readonly period: number;
  readonly queues: readonly {
    readonly name: string;
    readonly succeeded: number;
    readonly failed: number;
    readonly retrying: number;
  }[];
}
