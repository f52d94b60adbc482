// A chain's follow-up work: opening a step, hearing from its tasks, and spreading an early end.
import { bytesOf } from "../../model/body.js";
import { hear, type Chain, type Report } from "../../model/chain/chain.js";
import { closeMember, openMember, resetMember } from "../../model/chain/members.js";
import type { Plan, PlannedStep } from "../../model/chain/plan.js";
import type { Input } from "../../model/state.js";
import { isFinished, lastError, type Member, type Task } from "../../model/task/task.js";
import type { Instant } from "../../model/time.js";
import { mapInChunks } from "../chunks.js";
import type { Core } from "../core.js";
import { launch, targetIn } from "../launches.js";
import type { Stored } from "../storage/writes.js";
import { changeTask } from "../tasks/refs.js";
import { inputOf } from "../tasks/views.js";

/** A fallback's inputs are kept in its header. */
const MOST_FAILURES_PASSED = 50;

/** Tells its chain that a task has finished. A repeated report may be the one that moved the chain, so it opens too. */
export async function reportToChain(core: Core, task: Task, member: Member): Promise<void> {
  const ref = { id: member.chainId, origin: task.origin };
  const plan = await core.plans.get(ref);
  if (!plan) return;
  const { step, index, epoch } = member;
  const chain = await report(core, { ref, plan, task }, { step, index, epoch, opensNext: true });
  if (chain?.status.state !== "running" || chain.epoch !== epoch || chain.step <= step) return;
  await core.flights.run(`step ${ref.origin} ${epoch} ${chain.step}`, () => openStep(core, chain, plan), ref.origin);
}

export async function settleChain(core: Core, stored: Stored<Chain>): Promise<void> {
  const chain = stored.value;
  const { status } = chain;
  const plan = await core.plans.get(chain);
  if (!plan) return;
  if (status.state === "running") await openStep(core, chain, plan);
  if (status.state === "ending") await spreadEnd(core, chain, plan);

  const settle = (present: Chain): Chain => {
    const same = present.origin === chain.origin && present.epoch === chain.epoch && present.step === chain.step;
    if (!same || present.status.state !== status.state || present.owedSince === undefined) return present;
    const settled = { ...present, owedSince: undefined, reopening: undefined, launch: undefined };
    return status.state === "ending" ? { ...settled, status: { state: status.as, since: core.now() } } : settled;
  };
  await core.chains.change(chain.id, settle, stored);
}

async function openStep(core: Core, chain: Chain, plan: Plan): Promise<void> {
  if (chain.reopening) await changeMembers(core, { chain, steps: plan.slice(chain.step + 1) }, resetMember);
  const tasks = await changeMembers(core, { chain, steps: plan.slice(chain.step, chain.step + 1) }, openMember);
  // A task that was cancelled or deleted before its step came, or that succeeded before a retry, will not speak again.
  await mapInChunks(tasks, async (task, index) => {
    if (task && !isFinished(task)) return;
    await report(core, { ref: chain, plan, task }, { step: chain.step, index, epoch: chain.epoch, opensNext: false });
  });
}

async function spreadEnd(core: Core, chain: Chain, plan: Plan): Promise<void> {
  const tasks = await changeMembers(core, { chain, steps: plan.slice(chain.step) }, closeMember);
  const note = chain.launch;
  if (!note) return;
  const inputs: Input[] = tasks
    .flatMap((task) => (task && isFinished(task) && task.status.state === "failed" ? [inputOf(task)] : []))
    .slice(0, MOST_FAILURES_PASSED);
  await launch(core, {
    launcher: { kind: "chain", id: chain.id, at: note.at },
    note,
    async prepare() {
      const target = targetIn((await core.chains.withBodies(chain, ["fallback"]))?.fallback);
      return target && { target, ties: { inputs, traceContext: chain.traceContext } };
    },
    async choose({ id }) {
      const isOurs = (present: Chain | undefined): present is Chain =>
        present?.origin === chain.origin && present.epoch === chain.epoch && present.launch !== undefined;
      const stored = await core.chains.change(chain.id, (present) =>
        isOurs(present) && present.launch?.id === undefined
          ? { ...present, launch: { ...note, id }, fallbackId: id }
          : present,
      );
      return isOurs(stored?.value) ? stored.value.launch?.id : undefined;
    },
  });
}

async function report(
  core: Core,
  { ref, plan, task }: { ref: Pick<Chain, "id" | "origin">; plan: Plan; task: Task | undefined },
  { step, index, epoch, opensNext }: Pick<Report, "step" | "index" | "epoch" | "opensNext">,
): Promise<Chain | undefined> {
  const outcome = task && isFinished(task) ? task.status.state : undefined;
  const deleted = outcome === "cancelled" && task?.ties.doomed;
  const concludes = outcome === "succeeded" && step === plan.length - 1 && plan[step]?.tasks.length === 1;
  const source = concludes && task ? await core.tasks.withBodies(task, ["result"]) : undefined;
  const news: Report = {
    step,
    index,
    epoch,
    opensNext,
    outcome: deleted ? undefined : outcome,
    error: task && !deleted ? lastError(task) : undefined,
    result: bytesOf(source?.result),
    resultContentType: source?.history.resultContentType,
  };
  const tell = (chain: Chain): Chain =>
    chain.origin === ref.origin ? hear(chain, { plan, report: news }, core.now()) : chain;
  const chain = (await core.chains.change(ref.id, tell, core.runningChains.get(ref.id)))?.value;
  return chain?.origin === ref.origin ? chain : undefined;
}

function changeMembers(
  core: Core,
  { chain, steps }: { chain: Chain; steps: readonly PlannedStep[] },
  change: (task: Task, chain: Chain, now: Instant) => Task,
): Promise<(Task | undefined)[]> {
  return mapInChunks(
    steps.flatMap((step) => step.tasks),
    ({ id }) => changeTask(core, { id, origin: chain.origin }, (task) => change(task, chain, core.now())),
  );
}
