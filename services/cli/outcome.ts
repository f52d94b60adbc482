// Waiting for a task or a chain, and reporting how it ended.
import type { Command } from "commander";
import type { ChainView, TaskApi, TaskView } from "../../src/api/tasks.js";
import { chainJson, taskJson } from "../../src/json/write.js";
import { quote } from "../../src/model/errors.js";
import { isFinal } from "../../src/model/state.js";
import { DAY, type Millis, SECOND } from "../../src/model/time.js";
import { exitCodeOf, usageError } from "./exit.js";
import { duration, flag } from "./flags/values.js";
import { formatBody } from "./output/format.js";
import { progressDisplay } from "./output/progress.js";
import { describeChain, describeTask } from "./output/tasks.js";
import { note, print, printJson, printRaw } from "./output/terminal.js";

/** Node's timers overflow a little after this. */
const LONGEST_TIMEOUT = 24 * DAY;

export interface WaitFlags {
  readonly wait?: boolean;
  readonly waitTimeout?: Millis;
  readonly raw?: boolean;
  readonly json?: boolean;
}

export type Run = TaskView | ChainView;

export function addWaitFlags(command: Command): Command {
  return command
    .option("-w, --wait", "wait for the outcome, showing progress")
    .addOption(flag("--wait-timeout <duration>", "wait no longer than this", waitTimeout))
    .option("--raw", "print only the result, byte for byte");
}

function waitTimeout(text: string, name: string): Millis {
  const millis = duration(text, name, undefined);
  if (millis > LONGEST_TIMEOUT) throw usageError(`${name} is ${quote(text)}, but must be at most 24d`);
  return millis;
}

export function waits(flags: WaitFlags): boolean {
  return flags.wait === true || flags.waitTimeout !== undefined;
}

export function waitSignal({ waitTimeout }: WaitFlags): AbortSignal {
  return waitTimeout === undefined ? new AbortController().signal : AbortSignal.timeout(waitTimeout);
}

export async function followTask(api: TaskApi, id: string, flags: WaitFlags): Promise<TaskView> {
  if (!waits(flags)) return api.getTask(id);
  const show = progressDisplay();
  for await (const task of api.watchTask(id, { signal: waitSignal(flags) })) {
    if (isFinal(task.state)) return task;
    const { state: stage, progress } = task;
    const error = task.errors.at(-1);
    if (stage === "running") show({ stage, fraction: progress?.fraction, detail: progress?.message });
    else show({ stage, detail: error && `(last error: ${error.message})` });
  }
  return api.getTask(id);
}

export async function followChain(api: TaskApi, id: string, flags: WaitFlags): Promise<ChainView> {
  const signal = waitSignal(flags);
  const show = progressDisplay();
  let chain = await api.getChain(id);
  while (waits(flags) && !isFinal(chain.state) && !signal.aborted) {
    const tasks = chain.steps.flatMap((step) => step.tasks);
    const step = chain.steps.findIndex((step) => step.tasks.some((task) => !isFinal(task.state)));
    const fraction = tasks.filter((task) => isFinal(task.state)).length / Math.max(tasks.length, 1);
    show({ stage: `step ${step < 0 ? chain.steps.length : step + 1} of ${chain.steps.length}`, fraction });
    chain = await api.getChain(id, { wait: SECOND, signal });
  }
  return chain;
}

/** Everything about it. */
export async function printStatus(run: Run, flags: WaitFlags): Promise<void> {
  process.exitCode = exitCodeOf(run.state, { waited: waits(flags) });
  if (flags.raw || flags.json) printOutcome(run, flags);
  else print("steps" in run ? await describeChain(run) : describeTask(run));
}

/** Only its result, or why there is none. */
export function printOutcome(run: Run, flags: WaitFlags): void {
  process.exitCode = exitCodeOf(run.state, { waited: waits(flags) || flags.raw === true });
  if (flags.json && !flags.raw) printJson(runJson(run));
  else if (run.state !== "succeeded") note(verdict(run));
  else if ("steps" in run && (run.steps.at(-1)?.tasks.length ?? 0) > 1)
    note(`${verdict(run)}. Each task of its last step has a result: "baton status" lists them`);
  else if (!run.result?.length) note(`${verdict(run)}, with no result`);
  else if (flags.raw && !process.stdout.isTTY) printRaw(run.result);
  else print(formatBody(run.result));
}

export function runJson(run: Run): object {
  return "steps" in run ? chainJson(run) : taskJson(run);
}

export function verdict(run: Run): string {
  const [kind, error] = "steps" in run ? ["chain", run.error] : ["task", run.errors.at(-1)];
  const state = isFinal(run.state) ? run.state.replace("cancelled", "was cancelled") : `is still ${run.state}`;
  return `${kind} ${run.id} ${state}${error && run.state !== "succeeded" ? `: ${error.message}` : ""}`;
}
