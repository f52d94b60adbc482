// A chain's layout. It never changes, so it is stored once beside the chain's small, busy header.
import { pack, unpack } from "../packing.js";
import { DEFAULT_QUEUE, type ChainSpec } from "../spec.js";

export interface PlannedTask {
  readonly id: string;
  readonly name: string;
  readonly queue: string;
}

export interface PlannedStep {
  readonly tasks: readonly PlannedTask[];
  readonly continueOnFailure: boolean;
}

export type Plan = readonly PlannedStep[];

type PackedTask = readonly [name: string, queue?: string | null, id?: string | null];
type PackedStep = readonly [continueOnFailure: boolean, tasks: readonly PackedTask[]];

export function packPlan(spec: ChainSpec): Uint8Array {
  return pack(
    spec.steps.map((step): PackedStep => [
      step.continueOnFailure ?? false,
      step.tasks.map(({ name, queue, id }) => [name, queue, id]),
    ]),
  );
}

export function unpackPlan(bytes: Uint8Array, origin: string): Plan {
  return (unpack(bytes) as PackedStep[]).map(([continueOnFailure, tasks], step) => ({
    continueOnFailure,
    tasks: tasks.map(([name, queue, id], index) => ({
      id: id ?? memberId(origin, step, index),
      name,
      queue: queue ?? DEFAULT_QUEUE,
    })),
  }));
}

/** The id of a task that was given none. */
export function memberId(origin: string, step: number, index: number): string {
  return `${origin}-${step}-${index}`;
}
