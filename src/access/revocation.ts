// Ends the waits and streams of a key that no longer holds.
import type { WaitOptions } from "../api/calls.js";
import type { Operation, Operations } from "./roles.js";

type WithSignal<Argument> = Argument extends object ? ("signal" extends keyof Argument ? Argument : never) : never;
type Lasting = {
  [Name in Operation]: [WithSignal<Parameters<Operations[Name]>[number]>] extends [never] ? never : Name;
}[Operation];

/** Which argument holds the signal. A new operation that takes one does not compile until it has a row here. */
const LASTING = {
  getTask: { at: 1, run: wait },
  getChain: { at: 1, run: wait },
  claimTasks: { at: 0, run: wait },
  heartbeat: { at: 1, run: wait },
  watchTask: { at: 1, run: stream },
  watchQueue: { at: 1, run: stream },
  watchThroughput: { at: 0, run: stream },
} as const satisfies Record<Lasting, unknown>;

const RULES = new Map(Object.entries(LASTING));

export interface KeyedCall {
  readonly operation: string;
  readonly args: readonly unknown[];
  /** Its reason is the error to give. */
  readonly revoked: AbortSignal;
}

type Start = (options: WaitOptions) => unknown;

export function untilRevoked(call: KeyedCall, invoke: (args: readonly unknown[]) => unknown): unknown {
  const { operation, args, revoked } = call;
  revoked.throwIfAborted();
  const rule = RULES.get(operation);
  if (!rule) return invoke(args);
  const start: Start = (options) => invoke(Object.assign([...args], { [rule.at]: options }));
  return rule.run(start, args[rule.at] ?? {}, revoked);
}

/** It answers as if its time had run out, since a claim may have started attempts. The next call is refused. */
function wait(start: Start, options: WaitOptions, revoked: AbortSignal): unknown {
  if (!options.wait) return start(options);
  const { signal, release } = either(options.signal, revoked);
  return new Promise((resolve) => resolve(start({ ...options, signal }))).finally(release);
}

async function* stream(start: Start, options: WaitOptions, revoked: AbortSignal): AsyncGenerator {
  const { signal, release } = either(options.signal, revoked);
  try {
    for await (const item of start({ ...options, signal }) as AsyncIterable<unknown>) {
      revoked.throwIfAborted();
      yield item;
    }
    revoked.throwIfAborted();
  } finally {
    release();
  }
}

/** `AbortSignal.any` would leave a trace of every call on the key's signal, which lasts as long as the server. */
function either(...sources: (AbortSignal | undefined)[]): { signal: AbortSignal; release: () => void } {
  const joined = new AbortController();
  const abort = (): void => joined.abort();
  for (const source of sources) source?.addEventListener("abort", abort);
  if (sources.some((source) => source?.aborted)) abort();
  return {
    signal: joined.signal,
    release() {
      for (const source of sources) source?.removeEventListener("abort", abort);
    },
  };
}
