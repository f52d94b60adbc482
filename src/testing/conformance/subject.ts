import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { BatonError } from "../../model/errors.js";
import { SECOND, type Millis } from "../../model/time.js";

/** One check of a port's contract. Hand it to any test runner: `test(name, run)`. */
export interface ConformanceCase {
  readonly name: string;
  readonly run: () => Promise<void>;
}

/** The adapter under test. */
export interface Subject<Port> {
  /** Opens a new handle, as another process would. Handles on one namespace share their data. */
  open(namespace: string): Port | Promise<Port>;
  /** Makes the server unreachable, and reachable again. Without it, the cases about outages are left out. */
  readonly outage?: { begin(): unknown; end(): unknown };
}

interface Closable {
  ping(): Promise<unknown>;
  close(): Promise<void>;
}

/** Opens another handle on the case's own namespace, or on a neighbouring one. It is closed when the case ends. */
export type Open<Port> = (where?: "same" | "neighbour") => Promise<Port>;

/** Checks by name. Each gets a handle on an empty namespace. */
export type Checks<Port> = Readonly<Record<string, (port: Port, open: Open<Port>) => Promise<void>>>;

export function casesOf<Port extends Closable>(subject: Subject<Port>, checks: Checks<Port>): ConformanceCase[] {
  return Object.entries(checks).map(([name, check]) => ({
    name,
    async run() {
      const namespace = `test-${randomBytes(6).toString("hex")}`;
      const opened: Port[] = [];
      const open: Open<Port> = async (where) => {
        const port = await subject.open(where === "neighbour" ? `${namespace}-b` : namespace);
        opened.push(port);
        await eventually(() => port.ping());
        return port;
      };
      try {
        await check(await open(), open);
      } finally {
        await Promise.all(opened.map((port) => port.close()));
      }
    },
  }));
}

/** Far longer than any contract allows, so that a busy machine fails no case. */
export const PATIENCE: Millis = 20 * SECOND;

/** Repeats `attempt` until it stops throwing. */
export async function eventually<T>(attempt: () => T | Promise<T>): Promise<T> {
  const end = performance.now() + PATIENCE;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() > end) throw error;
      await delay(20);
    }
  }
}

/** For what may trail: waits until `read` gives `expected`. */
export function becomes<T>(read: () => T | Promise<T>, expected: T): Promise<void> {
  return eventually(async () => {
    assert.deepEqual(await read(), expected);
  });
}

/** Fails if `work` hangs. */
export async function promptly<T>(work: Promise<T>): Promise<T> {
  const done = new AbortController();
  const late = delay(PATIENCE, undefined, { signal: done.signal }).then(() => assert.fail("The call did not end"));
  try {
    return await Promise.race([work, late]);
  } finally {
    done.abort();
  }
}

export function assertUnavailable(work: Promise<unknown>): Promise<void> {
  return assert.rejects(promptly(work), (error) => {
    assert.ok(error instanceof BatonError, `Expected a BatonError, not ${String(error)}`);
    assert.equal(error.code, "unavailable");
    assert.match(error.message, /^.+$/);
    return true;
  });
}

/** Runs `work` once `port` has noticed that its server is away, then waits for it to come back by itself. */
export async function duringOutage(
  outage: NonNullable<Subject<unknown>["outage"]>,
  port: Closable,
  work: () => Promise<void>,
): Promise<void> {
  await outage.begin();
  try {
    await assertUnavailable(port.ping());
    await work();
  } finally {
    await outage.end();
  }
  await eventually(() => port.ping());
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** Names that a careless encoding would merge, split, refuse or run. */
export const AWKWARD_NAMES: readonly string[] = [
  ...["a", "A", "a ", " a", "a.b", "a..b", "a:b", "a/b", "a_b", "a-b", "a%2Eb", "a=2Eb", ".", "*", ">", "%", "_", "?"],
  ...["{a}", "{}", "[a]", "a\\", "'; --", '"', "0", "00", "1e3", "__proto__", "\u00e9", "e\u0301", "\uff5e", "😀"],
];
