import type { Command } from "commander";
import type { ChainView } from "../../../src/api/tasks.js";
import { readChain, readStep } from "../../../src/json/read.js";
import { parseJson } from "../../../src/json/value.js";
import { chainJson } from "../../../src/json/write.js";
import type { ChainSpec, StepSpec, TaskSpec } from "../../../src/model/spec.js";
import { CHAIN_STATES, type ChainState } from "../../../src/model/state.js";
import { type ClientFlags, clientCommand, withApi } from "../connection.js";
import { usageError } from "../exit.js";
import { addRunFlags, overlay, runFields, type RunFlags, shortTask } from "../flags/task.js";
import { flag, oneOf } from "../flags/values.js";
import { readDocument } from "../input/document.js";
import { feedChain } from "../input/followers.js";
import { LOCAL_TIME } from "../input/local-time.js";
import { addWaitFlags, followChain, printOutcome, printStatus, type WaitFlags, waits } from "../outcome.js";
import { addPageFlags, collect, type PageFlags, printList } from "../output/listing.js";
import { CHAIN_COLUMNS } from "../output/tasks.js";
import { print, printJson } from "../output/terminal.js";
import { printAdded } from "./add.js";

interface AddChainFlags extends ClientFlags, RunFlags, WaitFlags {
  readonly file?: string;
  readonly queue?: string;
}

export function defineChain(program: Command): void {
  const chain = program.command("chain").description("add and control chains of tasks");
  const adding = clientCommand(chain, "add", "add a chain, from its steps or from a file")
    .argument("[steps...]", "each is NAME, NAME=JSON, or in JSON a task, a list of parallel tasks or a step")
    .option("-f, --file <file>", "the chain in JSON or YAML, or - for standard input")
    .option("-q, --queue <name>", "the queue of the tasks that name none")
    .action(add);
  addRunFlags(addWaitFlags(adding));
  addWaitFlags(clientCommand(chain, "status <id>", "show a chain and its steps")).action(status);
  addPageFlags(clientCommand(chain, "list", "list chains, the latest change first"))
    .addOption(flag("--state <state>", `only chains in this state: ${CHAIN_STATES.join(", ")}`, oneOf(CHAIN_STATES)))
    .action(list);
  clientCommand(chain, "cancel <id>", "stop a chain and its tasks").action((id: string, flags: ClientFlags) =>
    withApi(flags, async (api) => printChanged(await api.cancelChain(id), flags)),
  );
  addWaitFlags(clientCommand(chain, "retry <id>", "resume a chain from the step at which it ended")).action(retry);
}

export function readChainFile(file: string): Promise<ChainSpec> {
  return readDocument(file, (value) => readChain(value, LOCAL_TIME));
}

async function add(steps: string[], flags: AddChainFlags): Promise<void> {
  if ((flags.file === undefined) === (steps.length === 0)) throw usageError("give either the steps or --file");
  const given = flags.file === undefined ? { steps: steps.map(shortStep) } : await readChainFile(flags.file);
  const chain = inQueue(overlay<ChainSpec>(given, runFields(flags)), flags.queue);
  await withApi(flags, async (api) => {
    const added = await api.addChain(feedChain(chain), { watch: waits(flags) });
    printAdded("chain", added, flags);
    if (waits(flags)) printOutcome(await followChain(api, added.id, flags), flags);
  });
}

function shortStep(text: string, index: number): StepSpec {
  const path = `steps[${index}]`;
  return /^[[{]/.test(text) ? readStep(parseJson(text, { path }), LOCAL_TIME) : { tasks: [shortTask(text, path)] };
}

function inQueue(chain: ChainSpec, queue: string | undefined): ChainSpec {
  const place = (task: TaskSpec): TaskSpec => ({ ...task, queue: task.queue ?? queue });
  const steps = chain.steps.map((step) => ({ ...step, tasks: step.tasks.map(place) }));
  return { ...chain, steps, onFailure: chain.onFailure && place(chain.onFailure) };
}

function status(id: string, flags: ClientFlags & WaitFlags): Promise<void> {
  return withApi(flags, async (api) => printStatus(await followChain(api, id, flags), flags));
}

function list(flags: ClientFlags & PageFlags & { readonly state?: ChainState }): Promise<void> {
  return withApi(flags, async (api) => {
    const page = await collect((request) => api.listChains({ state: flags.state, ...request }), flags);
    await printList(page, { noun: "chain", columns: CHAIN_COLUMNS, toJson: chainJson }, flags);
  });
}

function retry(id: string, flags: ClientFlags & WaitFlags): Promise<void> {
  return withApi(flags, async (api) => {
    const chain = await api.retryChain(id);
    if (waits(flags)) printOutcome(await followChain(api, id, flags), flags);
    else printChanged(chain, flags);
  });
}

function printChanged(chain: ChainView, flags: ClientFlags): void {
  if (flags.json) printJson(chainJson(chain));
  else print(`${chain.id} ${chain.state}`);
}
