// What handlers really did, written by the handlers themselves to a file that Baton knows nothing of.
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";

/** One call of a handler. */
export interface Run {
  /** Unique to this call. */
  readonly run: string;
  readonly id: string;
  readonly name: string;
  readonly queue: string;
  readonly attempt: number;
  readonly pid: number;
  /** Bytes are in hex. */
  readonly payload: unknown;
  readonly checkpoint: unknown;
  readonly tickAt?: number;
  readonly at: number;
  /** Line numbers, which put the events of all processes in one order. */
  readonly started: number;
  aborted?: number;
  ended?: number;
  /** Why its signal fired. */
  reason?: string;
}

export class Ledger {
  readonly #runs = new Map<string, Run>();
  readonly #lastLines = new Map<number, number>();
  #lines = 0;
  #offset = 0;

  constructor(readonly folder: string) {}

  /** Lets the handlers that wait at this gate, or come to it later, return. */
  open(gate = "gate") {
    writeFileSync(join(this.folder, gate), "");
  }

  /** In the order of their starts. */
  runs(filter: Partial<Run> = {}): Run[] {
    this.#catchUp();
    const wanted = Object.entries(filter);
    return [...this.#runs.values()].filter((run) => wanted.every(([field, value]) => run[field] === value));
  }

  /** Waits for at least `count` runs. */
  until(count: number, filter: Partial<Run> = {}): Promise<Run[]> {
    const look = () => {
      const runs = this.runs(filter);
      if (runs.length < count) throw new Error(`only ${runs.length} of ${count} runs of ${JSON.stringify(filter)}`);
      return runs;
    };
    return vi.waitFor(look, { timeout: 90_000, interval: 50 });
  }

  /** The most of these that ran at once. A run whose process died lasts until that process's last line. */
  peak(runs: readonly Run[]): number {
    const end = (run: Run) => run.aborted ?? run.ended ?? this.#lastLines.get(run.pid);
    const atStartOf = ({ started }: Run) => runs.filter((run) => run.started <= started && end(run) >= started).length;
    return Math.max(0, ...runs.map(atStartOf));
  }

  #catchUp() {
    const file = openSync(join(this.folder, "ledger"), "a+");
    const buffer = Buffer.alloc(fstatSync(file).size - this.#offset);
    readSync(file, buffer, { position: this.#offset });
    closeSync(file);
    const whole = buffer.subarray(0, buffer.lastIndexOf("\n") + 1);
    this.#offset += whole.length;
    for (const line of whole.toString().split("\n").slice(0, -1)) {
      const { event, ...entry } = JSON.parse(line);
      this.#runs.set(entry.run, Object.assign(this.#runs.get(entry.run) ?? {}, entry, { [event]: ++this.#lines }));
      this.#lastLines.set(entry.pid, this.#lines);
    }
  }
}
