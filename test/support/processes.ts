// Runs the built `baton` command in processes of its own, and reaps every one of them.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BATON = join(ROOT, "dist/services/cli/main.js");

/** Makes a server listen on free ports alone. */
const FREE_PORTS = { BATON_GRPC: "127.0.0.1:0", BATON_HTTP: "127.0.0.1:0" };

// This does nothing under `npm test`, which has built already. It is for a file that is run by itself.
execFileSync(process.execPath, [join(ROOT, "scripts/build.js")], { stdio: "inherit" });

export interface ProcessOptions {
  readonly env?: Record<string, string | undefined>;
  /** Default: a scratch folder, so that nothing is written to the checkout. */
  readonly cwd?: string;
  readonly input?: string | Uint8Array;
}

export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface RunningProcess {
  readonly child: ChildProcess;
  readonly exited: Promise<Exit>;
  stdout(): string;
  stderr(): string;
  /** Waits for a match in either stream. Rejects, with the output, if the process ends first. */
  waitFor(pattern: RegExp): Promise<RegExpExecArray>;
  /** Default: SIGTERM. */
  stop(signal?: NodeJS.Signals): Promise<Exit>;
}

const running = new Set<RunningProcess>();
const folders: string[] = [];

/** Each process leads a group, so that what it has started goes with it. */
function killAll() {
  for (const { child } of running) {
    try {
      if (child.pid !== undefined) process.kill(-child.pid, "SIGKILL");
    } catch {
      // It has just ended.
    }
  }
}

/** Runs by itself after each test file. */
export async function reapProcesses() {
  killAll();
  await Promise.all([...running].map(({ exited }) => exited));
}

process.on("exit", killAll);
afterAll(async () => {
  await reapProcesses();
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** Removed after the test file. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "baton-test-"));
  folders.push(folder);
  return folder;
}

/** The developer's own BATON_* variables are kept from it. */
export function startProcess(program: string, args: readonly string[], options: ProcessOptions = {}): RunningProcess {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("BATON_"));
  const env = { ...Object.fromEntries(inherited), ...FREE_PORTS, ...options.env };
  const child = spawn(program, args, { cwd: options.cwd ?? scratchFolder(), env, detached: true });
  const output = { stdout: "", stderr: "" };
  const watchers = new Set<() => void>();
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
      watchers.forEach((watcher) => watcher());
    });
  }
  child.on("error", (error) => (output.stderr += error.message));
  // A process may end without reading its input.
  child.stdin.on("error", () => undefined).end(options.input);

  const exited = new Promise<Exit>((resolve) =>
    child.on("close", (code, signal) => resolve({ code, signal, ...output })),
  );
  const started: RunningProcess = {
    child,
    exited,
    stdout: () => output.stdout,
    stderr: () => output.stderr,
    waitFor: (pattern) =>
      new Promise((resolve, reject) => {
        const look = () => {
          const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
          if (!match) return;
          watchers.delete(look);
          resolve(match);
        };
        watchers.add(look);
        look();
        void exited.then(() => reject(new Error(`ended before ${pattern}:\n${output.stdout}${output.stderr}`)));
      }),
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
  running.add(started);
  void exited.then(() => running.delete(started));
  return started;
}

export function startBaton(args: readonly string[], options?: ProcessOptions): RunningProcess {
  return startProcess(process.execPath, [BATON, ...args], options);
}

/** Runs a command to its end. */
export function runBaton(args: readonly string[], options?: ProcessOptions): Promise<Exit> {
  return startBaton(args, options).exited;
}

/** `baton serve`, once it is ready. */
export async function startServe(args: readonly string[] = [], options?: ProcessOptions) {
  const server = startBaton(["serve", ...args], options);
  const [, address] = await server.waitFor(/^Serving gRPC on (\S+)\n/m);
  const hasHttp = !args.includes("off") && options?.env?.BATON_HTTP !== "off";
  const [, url] = hasHttp ? await server.waitFor(/^Serving HTTP on (\S+)\n/m) : [];
  if (args.includes("--handlers")) await server.waitFor(/^Worker .* is taking tasks/m);
  return { ...server, address, url };
}

/** `baton worker`, once it is ready. */
export async function startWorker(file: string, args: readonly string[] = [], options?: ProcessOptions) {
  const worker = startBaton(["worker", file, ...args], options);
  const [, id] = await worker.waitFor(/^Worker (.*) is taking tasks/m);
  return { ...worker, id };
}
