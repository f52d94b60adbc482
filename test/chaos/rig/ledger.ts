// What happened, recorded outside Baton: each call of a handler, and the first outcome that each task was seen to have.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { TASKS } from "../../../src/engine/storage/task-kind.js";
import { isFinal } from "../../../src/model/state.js";
import type { Store } from "../../../src/ports/store.js";
import { type Outcome, outcomeOf, type Run } from "./checker.js";

export class Ledger {
  readonly runs = new Map<string, Run[]>();
  readonly firstSeen = new Map<string, Outcome>();
  readonly #unsettled = new Set<string>();
  #offset = 0;

  constructor(readonly path: string) {}

  /** How many tasks have begun to run. */
  started() {
    this.#readRuns();
    return this.runs.size;
  }

  /** Reads the store directly, because an engine here would do the work that the faults keep the others from. */
  async catchUp(store: Store) {
    this.#readRuns();
    const unsettled = [...this.#unsettled];
    while (unsettled.length > 0) {
      const ids = unsettled.splice(0, 1000);
      const records = await store.get(ids.map((id) => ({ key: TASKS.prefix + id }))).catch(() => []);
      for (const [index, record] of records.entries()) {
        const task = record && TASKS.decode(ids[index], record.header);
        if (!task || !isFinal(task.status.state)) continue;
        this.firstSeen.set(task.id, outcomeOf(task.status.state, task.result));
        this.#unsettled.delete(task.id);
      }
    }
  }

  #readRuns() {
    const file = openSync(this.path, "a+");
    const buffer = Buffer.alloc(fstatSync(file).size - this.#offset);
    readSync(file, buffer, { position: this.#offset });
    closeSync(file);
    const whole = buffer.subarray(0, buffer.lastIndexOf("\n") + 1);
    this.#offset += whole.length;
    for (const line of whole.toString().split("\n").slice(0, -1)) {
      // A write that SIGKILL cuts short leaves the start of a line in front of the next.
      const run: Run = JSON.parse(line.slice(line.lastIndexOf("{")));
      this.runs.set(run.id, [...(this.runs.get(run.id) ?? []), run]);
      if (!this.firstSeen.has(run.id)) this.#unsettled.add(run.id);
    }
  }
}
