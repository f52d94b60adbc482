// Holds the history of a trial against the guarantees.

/** One call of a handler. */
export interface Run {
  readonly id: string;
  readonly attempt: number;
  /** What it returned, if it did. No other call has the same. */
  readonly token: string;
  readonly at: number;
  readonly tickAt?: number;
  /** The results of the step before, as it got them. */
  readonly inputs?: readonly string[];
}

export interface Outcome {
  readonly state: string;
  readonly token?: string;
  /** It failed by design, having lost five workers. */
  readonly exhausted?: boolean;
}

export interface History {
  /** Tasks whose add was answered, those of chains included. */
  readonly accepted: readonly string[];
  /** Each accepted chain's task ids by step, and its state at the end. */
  readonly chains: readonly { readonly id: string; readonly steps: string[][]; readonly state?: string }[];
  readonly runs: ReadonlyMap<string, readonly Run[]>;
  readonly firstSeen: ReadonlyMap<string, Outcome>;
  /** Each task that was accepted, run or listed, as it is at the end. */
  readonly final: ReadonlyMap<string, Outcome>;
  readonly listed: readonly { readonly id: string; readonly state: string; readonly scheduleName?: string }[];
  readonly counts: Readonly<Record<string, number>>;
}

export interface Violation {
  readonly rule: string;
  readonly detail: string;
}

export function outcomeOf(state: string, result?: Uint8Array): Outcome {
  return { state, token: result?.length ? JSON.parse(Buffer.from(result).toString()) : undefined };
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) (groups.get(keyOf(item)) ?? groups.set(keyOf(item), []).get(keyOf(item))).push(item);
  return groups;
}

const show = JSON.stringify;

function* lostTasks({ accepted, final, chains, runs }: History) {
  const doomed = chains.map(({ steps }) => steps.flat()).filter((ids) => ids.some((id) => final.get(id)?.exhausted));
  const mayBeCancelled = new Set(doomed.flat());
  for (const id of new Set([...accepted, ...runs.keys(), ...final.keys()])) {
    const { state = "gone", exhausted } = final.get(id) ?? {};
    const excused = exhausted || (state === "cancelled" && mayBeCancelled.has(id));
    if (state !== "succeeded" && !excused) yield `${id} is ${state}`;
  }
}

function* secondOutcomes({ final, firstSeen, runs }: History) {
  for (const [id, last] of final) {
    const first = firstSeen.get(id) ?? last;
    if (first.state !== last.state || first.token !== last.token) yield `${id} was ${show(first)}, then ${show(last)}`;
    if (last.state === "succeeded" && !runs.get(id)?.some(({ token }) => token === last.token)) {
      yield `${id} has a result that none of its runs gave`;
    }
  }
}

function* brokenChains({ chains, final, runs }: History) {
  for (const { id, steps, state = "gone" } of chains) {
    const expected = steps.flat().some((task) => final.get(task)?.exhausted) ? "failed" : "succeeded";
    if (state !== expected) yield `${id} is ${state}`;
    for (const [index, step] of steps.entries()) {
      const results = (steps[index - 1] ?? []).map((task) => final.get(task)?.token);
      const wrong = step.flatMap((task) => runs.get(task) ?? []).filter((run) => show(run.inputs) !== show(results));
      for (const run of wrong) yield `${run.id} ran on ${show(run.inputs)}, not on ${show(results)}`;
    }
  }
}

/** The schedule fires each second, and catches up on all that it missed. */
function* wrongTicks({ runs, listed, final }: History) {
  const firstRuns = [...runs.values()].map(([run]) => run).filter(({ tickAt }) => tickAt !== undefined);
  const ticks = groupBy(firstRuns, ({ tickAt }) => tickAt);
  for (const [at, started] of ticks) if (started.length > 1) yield `${at} started ${show(started.map(({ id }) => id))}`;
  const neverRan = listed.filter(({ id, scheduleName }) => scheduleName && !runs.has(id) && final.get(id)?.exhausted);
  const missed = (Math.max(...ticks.keys()) - Math.min(...ticks.keys())) / 1000 + 1 - ticks.size - neverRan.length;
  if (ticks.size === 0) yield "no tick ran";
  else if (missed > 0) yield `${missed} ticks started nothing`;
}

function* wrongCounts({ counts, listed, final }: History) {
  const byState = groupBy(listed, ({ state }) => state);
  for (const [state, count] of Object.entries(counts)) {
    const found = byState.get(state)?.length ?? 0;
    if (found !== count) yield `${count} are counted as ${state}, and ${found} listed`;
  }
  const byId = groupBy(listed, ({ id }) => id);
  for (const [id, { state }] of final) {
    const states = byId.get(id)?.map((entry) => entry.state) ?? [];
    if (show(states) !== show([state])) yield `${id} is ${state}, and listed as ${show(states)}`;
  }
}

const RULES = {
  "no task is lost": lostTasks,
  "one outcome": secondOutcomes,
  "chains finish in order": brokenChains,
  "one run for each tick": wrongTicks,
  "counts match listings": wrongCounts,
};

export function check(history: History): Violation[] {
  return Object.entries(RULES).flatMap(([rule, find]) => [...find(history)].map((detail) => ({ rule, detail })));
}
