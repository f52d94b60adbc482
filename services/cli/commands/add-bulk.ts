import { setMaxListeners } from "node:events";
import type { Added, TaskApi, TaskView } from "../../../src/api/tasks.js";
import { readTask } from "../../../src/json/read.js";
import { parseJson } from "../../../src/json/value.js";
import { hasCode, quote } from "../../../src/model/errors.js";
import { MIB } from "../../../src/model/limits.js";
import type { TaskSpec } from "../../../src/model/spec.js";
import { isFinal } from "../../../src/model/state.js";
import { MINUTE } from "../../../src/model/time.js";
import { checkTask } from "../../../src/model/check/task.js";
import { withApi } from "../connection.js";
import { EXIT, locate, usageError } from "../exit.js";
import { overlay, taskFields } from "../flags/task.js";
import { nameOf, readText } from "../input/file.js";
import { feedFallback } from "../input/followers.js";
import { LOCAL_TIME } from "../input/local-time.js";
import { runJson, verdict, waits, waitSignal } from "../outcome.js";
import { formatCount } from "../output/format.js";
import { progressDisplay } from "../output/progress.js";
import { note, print, printJson } from "../output/terminal.js";
import type { AddFlags } from "./add.js";

const TASKS_PER_CALL = 1000;
const BYTES_PER_CALL = 2 * MIB;
const READS_AT_ONCE = 100;

interface Line {
  readonly number: number;
  readonly bytes: number;
  readonly task: TaskSpec;
}

/** Checks every line before it adds any. Flags fill in what a line leaves out. */
export async function addFromFile(file: string, name: string | undefined, flags: AddFlags): Promise<void> {
  if (flags.id !== undefined) throw usageError("--id names one task: give each line its own id");
  if (flags.raw) throw usageError("--raw prints one result: use --json with --file");
  const lines = await readLines(file, name, taskFields(flags));
  await withApi(flags, async (api) => {
    await checkDependencies(api, lines, file);
    const added = await addLines(api, lines, flags);
    const duplicates = added.filter(({ duplicate }) => duplicate).length;
    const skipped = duplicates > 0 ? `, and skipped ${formatCount(duplicates, "duplicate")}` : "";
    note(`Added ${formatCount(added.length - duplicates, "task")}${skipped}`);
    if (waits(flags)) await waitForAll(api, added, flags);
  });
}

async function readLines(file: string, name: string | undefined, defaults: Omit<TaskSpec, "name">): Promise<Line[]> {
  checkTask({ ...defaults, name: name ?? "any" });
  const lines = (await readText(file)).split("\n").flatMap((text, index) => {
    if (text.trim() === "") return [];
    try {
      if (text.trim() === "[") throw usageError("a list starts here, but the file must hold one value on each line");
      const value = parseJson(text);
      const own = name === undefined ? readTask(value, LOCAL_TIME) : { name, payload: Buffer.from(value.source) };
      const task = overlay<TaskSpec>({ ...defaults, name: own.name }, own);
      checkTask(task);
      return [{ number: index + 1, bytes: Buffer.byteLength(text), task }];
    } catch (error) {
      throw locate(error, `${nameOf(file)}, line ${index + 1}`);
    }
  });
  if (lines.length === 0) throw usageError(`${nameOf(file)} holds no tasks`);
  return lines;
}

/** A line may depend on an earlier line, or on a stored task. */
async function checkDependencies(api: TaskApi, lines: readonly Line[], file: string): Promise<void> {
  const known = new Set<string | undefined>();
  const wanted: { readonly id: string; readonly number: number }[] = [];
  for (const { task, number } of lines) {
    for (const id of task.dependsOn ?? []) {
      if (!known.has(id)) wanted.push({ id, number });
      known.add(id);
    }
    known.add(task.id);
  }
  const isMissing = (error: unknown): true => {
    if (hasCode(error, "not_found")) return true;
    throw error;
  };
  for (let start = 0; start < wanted.length; start += READS_AT_ONCE) {
    const page = wanted.slice(start, start + READS_AT_ONCE);
    const missing = await Promise.all(page.map(({ id }) => api.getTask(id).then(() => false, isMissing)));
    const first = page[missing.indexOf(true)];
    if (!first) continue;
    const problem = `dependsOn ${quote(first.id)} is neither on an earlier line nor a stored task`;
    throw usageError(`${nameOf(file)}, line ${first.number}: ${problem}`);
  }
}

async function addLines(api: TaskApi, lines: readonly Line[], flags: AddFlags): Promise<Added[]> {
  const show = progressDisplay();
  const added: Added[] = [];
  for (const batch of batches(lines)) {
    const tasks = batch.map(({ task }) => feedFallback(task));
    const answers = await api.addTasks(tasks, { watch: waits(flags) }).catch((error: unknown) => {
      const lineNumbers = `lines ${batch[0]?.number ?? 0} to ${batch.at(-1)?.number ?? 0}`;
      const doubt = hasCode(error, "invalid_argument") ? "" : ", some of which may be stored";
      throw locate(error, `added ${formatCount(added.length, "task")}, and stopped at ${lineNumbers}${doubt}`);
    });
    added.push(...answers);
    if (!waits(flags)) {
      if (flags.json) answers.forEach(printJson);
      else print(answers.map(({ id }) => id));
    }
    if (added.length < lines.length) show({ stage: "adding", fraction: added.length / lines.length });
  }
  return added;
}

/** A dependency goes in an earlier call, so that a file may be of any depth and depend on a line with a unique key. */
function* batches(lines: readonly Line[]): Generator<Line[]> {
  let batch: Line[] = [];
  let bytes = 0;
  const ids = new Set<string | undefined>();
  for (const line of lines) {
    const isFull = batch.length === TASKS_PER_CALL || (batch.length > 0 && bytes + line.bytes > BYTES_PER_CALL);
    if (isFull || line.task.dependsOn?.some((id) => ids.has(id))) {
      yield batch;
      batch = [];
      ids.clear();
      bytes = 0;
    }
    batch.push(line);
    ids.add(line.task.id);
    bytes += line.bytes;
  }
  yield batch;
}

async function waitForAll(api: TaskApi, added: readonly Added[], flags: AddFlags): Promise<void> {
  const signal = waitSignal(flags);
  setMaxListeners(0, signal);
  const show = progressDisplay();
  const tally = { succeeded: 0, failed: 0, cancelled: 0, unfinished: 0 };
  let seen = 0;
  const waitFor = async ({ id }: Added): Promise<TaskView> => {
    let task = await api.getTask(id, { wait: MINUTE, signal });
    while (!isFinal(task.state) && !signal.aborted) task = await api.getTask(id, { wait: MINUTE, signal });
    tally[isFinal(task.state) ? task.state : "unfinished"]++;
    if (!signal.aborted) show({ stage: "waiting", fraction: ++seen / added.length });
    return task;
  };
  for (let start = 0; start < added.length; start += READS_AT_ONCE) {
    for (const task of await Promise.all(added.slice(start, start + READS_AT_ONCE).map(waitFor))) {
      if (flags.json) printJson(runJson(task));
      else if (task.state !== "succeeded") print(verdict(task));
    }
  }
  const counts = Object.entries(tally).filter(([, count]) => count > 0);
  note(counts.map(([state, count]) => `${count} ${state}`).join(", "));
  if (tally.failed + tally.cancelled > 0) process.exitCode = EXIT.taskFailed;
  else if (tally.unfinished > 0) process.exitCode = EXIT.unfinished;
}
