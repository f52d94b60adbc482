// Bytes come back as they went in.
import type { ChainView, TaskView } from "../../../src/api/tasks.js";
import type { Attempt } from "../../../src/api/workers.js";
import type { Input } from "../../../src/model/state.js";
import type { Task } from "../../../src/model/task/task.js";
import type { World } from "../world/world.js";
import { nameOf } from "./ledger.js";

function same(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a && b ? Buffer.compare(a, b) === 0 : a === b;
}

/** `task` is the record as it was when the attempt started. */
export function checkAttempt(world: World, attempt: Attempt, task: Task): void {
  const { ledger } = world;
  const { member, dependencies } = task.ties;
  const before = [...ledger.lastSeen.values()].filter(
    (other) => member && other.origin === task.origin && other.ties.member?.step === member.step - 1,
  );
  const sources = dependencies?.map((ref) => ledger.lastSeen.get(nameOf(ref))) ?? before.sort(byIndex);
  if (sources.length > 0) {
    const { inputs = [], inputsPageToken } = attempt;
    const whole = inputs.length === sources.length || inputsPageToken !== undefined;
    world.check("same bytes", whole, `${task.id} got ${inputs.length} of its ${sources.length} inputs`);
    for (const [index, input] of inputs.entries()) checkInput(world, input, sources[index]);
  }

  const { payload } = ledger.specOf(task);
  const expected = payload ?? (before.length === 1 ? attempt.inputs?.[0].result : undefined);
  world.check("same bytes", same(attempt.payload, expected), `${task.id} was run with another payload`);
  const saved = ledger.checkpoints.get(nameOf(task)) ?? [];
  const known = attempt.checkpoint === undefined || saved.some((bytes) => same(bytes, attempt.checkpoint));
  world.check("same bytes", known, `${task.id} got a checkpoint that it never saved`);
}

function checkInput(world: World, input: Input, source: Task | undefined): void {
  const { ledger } = world;
  world.check("same bytes", input.taskId === source?.id, `the input from ${input.taskId} is out of place`);
  if (!source || (input.state === "cancelled" && ledger.deleted.has(nameOf(source)))) return;
  world.check("same bytes", same(input.result, ledger.resultOf(source)), `${source.id} passed on another result`);
}

export function checkTaskView(world: World, view: TaskView): void {
  const { ledger } = world;
  const { payload } = ledger.specs[Number(view.spec.tags.spec)];
  world.check("same bytes", same(view.spec.payload, payload), `${view.id} shows another payload`);
  if (view.state !== "succeeded") return;
  const sent = [...ledger.runs.values()].some(
    ({ task, outcome, recorded }) =>
      task.id === view.id && recorded && outcome?.kind === "success" && same(outcome.result, view.result),
  );
  world.check("same bytes", sent, `${view.id} shows another result than was recorded`);
}

export function checkChainView(world: World, view: ChainView): void {
  const { ledger } = world;
  const [last, ...others] = view.steps.at(-1)?.tasks ?? [];
  if (view.state !== "succeeded" || !last || others.length > 0) return;
  const lives = [...ledger.lastSeen.values()].filter((task) => task.id === last.id);
  const sent = lives.some((task) => ledger.deleted.has(nameOf(task)) || same(ledger.resultOf(task), view.result));
  world.check("same bytes", sent, `chain ${view.id} shows another result than its last task's`);
}

function byIndex(a: Task, b: Task): number {
  return (a.ties.member?.index ?? 0) - (b.ties.member?.index ?? 0);
}
