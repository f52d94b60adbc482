import type { ChainFilter, ChainView, StepView } from "../../api/tasks.js";
import type { Page, WaitOptions } from "../../api/calls.js";
import { bytesOf } from "../../model/body.js";
import { stateOf, type Chain } from "../../model/chain/chain.js";
import { checkChoice, checkName } from "../../model/check/values.js";
import { notFound } from "../../model/errors.js";
import { retentionOf } from "../../model/options.js";
import { JSON_CONTENT_TYPE } from "../../model/spec.js";
import { CHAIN_STATES, isFinal } from "../../model/state.js";
import { mapInChunks } from "../chunks.js";
import type { Core } from "../core.js";
import { readPage } from "../paging.js";
import { TOPIC } from "../signals.js";
import { chainList } from "../storage/kinds.js";
import { findTask } from "../tasks/refs.js";
import { awaitEnd, type Watchable } from "../watching.js";

export async function getChain(core: Core, id: string, options: WaitOptions): Promise<ChainView> {
  checkName("id", id);
  return viewChain(core, await awaitEnd(core, { subject: watchable(core), id }, options));
}

export async function listChains(core: Core, filter: ChainFilter): Promise<Page<ChainView>> {
  if (filter.state !== undefined) checkChoice("state", filter.state, CHAIN_STATES);
  const lists = (filter.state ? [filter.state] : CHAIN_STATES).map(chainList);
  const page = await readPage(core, { records: core.chains, lists, descending: true }, filter);
  return { ...page, items: page.items.map(summaryOf) };
}

export async function viewChain(core: Core, header: Chain): Promise<ChainView> {
  const [chain, plan] = await Promise.all([core.chains.withBodies(header, ["result"]), core.plans.get(header)]);
  if (!chain || !plan) throw notFound("chain", header.id);
  const planned = plan.flatMap((step) => step.tasks);
  const states = await mapInChunks(
    planned,
    async ({ id }) => (await findTask(core, { id, origin: chain.origin }))?.status.state,
  );
  let position = 0;
  const steps = plan.map(({ tasks }, step): StepView => ({
    // A task can be removed before its chain, which then tells how it must have ended.
    tasks: tasks.map((task) => ({
      ...task,
      state: states[position++] ?? (step < chain.step ? "succeeded" : "cancelled"),
    })),
  }));
  const result = bytesOf(chain.result);
  return {
    ...summaryOf(chain),
    steps,
    result,
    resultContentType: result && (chain.resultContentType ?? JSON_CONTENT_TYPE),
  };
}

function summaryOf(chain: Chain): ChainView {
  const state = stateOf(chain);
  return {
    id: chain.id,
    state,
    steps: [],
    createdAt: chain.createdAt,
    finishedAt: state === "running" ? undefined : chain.status.since,
    scheduleName: chain.scheduleName,
    error: state === "running" ? undefined : chain.error,
    fallbackId: chain.fallbackId,
  };
}

function watchable(core: Core): Watchable<Chain> {
  return {
    what: "chain",
    topic: TOPIC.chain,
    records: core.chains,
    slots: ["result"],
    isHidden: (chain) => chain.status.state === "forming",
    retainedUntil: (chain) =>
      isFinal(chain.status.state) ? chain.status.since + retentionOf(chain, chain.status.state) : undefined,
    watchersOf: (chain) => chain.watchers,
    withWatchers: (chain, watchers) => ({ ...chain, watchers }),
  };
}
