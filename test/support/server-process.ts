import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { freePort } from "./ports.js";

export interface TestServer {
  /** Without credentials. */
  readonly url: string;
  readonly port: number;
  /** The folder that holds its data. */
  readonly dir: string;
  /** Ends the server for good and removes its data. Safe to repeat. */
  stop(): Promise<void>;
  /** SIGKILL. The data stays, for `restart`. */
  kill(): Promise<void>;
  /** Shuts the server down in good order if it is running, then starts it on the same port and data. */
  restart(): Promise<void>;
}

export interface ServerSpec {
  readonly program: string;
  readonly scheme: string;
  /** Called before every start, so it may also write files in `dir`. */
  readonly args: (place: { port: number; dir: string }) => string[];
  /** What the server prints once it takes connections. */
  readonly ready: RegExp;
  /** The signal for an orderly shutdown. */
  readonly shutdown?: "TERM" | "INT";
  /** The signal that ends it for good, where SIGKILL would leave something of the system's behind. */
  readonly halt?: "QUIT";
  /** Fills the folder before the first start. */
  readonly prepare?: (dir: string) => Promise<void>;
  /** Whether it refuses to run as root. */
  readonly unprivileged?: boolean;
  /** Whether it syncs so often that a test of it would depend on what other tests do to the disk. */
  readonly syncsOften?: boolean;
}

/** Whom to run a program as that refuses to run as root. */
export const NOBODY = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;

/** Makes a folder, with all that is in it, writable by `NOBODY`. */
export function handOver(dir: string): void {
  if (NOBODY) execFileSync("chown", ["-R", `${NOBODY.uid}:${NOBODY.gid}`, dir]);
}

/** Debian puts some servers in sbin, which is not on every user's PATH, and Postgres in a folder for each version. */
export function findProgram(name: string): string | undefined {
  if (name.includes("/")) return existsSync(name) ? name : undefined;
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/usr/local/sbin", ...postgresFolders()];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

function postgresFolders(): string[] {
  const root = "/usr/lib/postgresql";
  return existsSync(root) ? readdirSync(root).map((version) => join(root, version, "bin")) : [];
}

/**
 * Runs a server, and sends it the signal named on standard input. If the test process dies instead, however it dies,
 * the input ends and the server is killed.
 */
const SUPERVISOR = `
  exec 3<&0
  "$@" & server=$!
  (read -r signal <&3; kill -s "\${signal:-KILL}" $server) >/dev/null 2>&1 & watcher=$!
  wait $server
  kill $watcher 2>/dev/null`;

type End = (signal: string) => Promise<void>;

function launch(program: string, args: string[], { ready, unprivileged }: ServerSpec): Promise<End> {
  const child = spawn("sh", ["-c", SUPERVISOR, "sh", program, ...args], unprivileged ? { ...NOBODY, cwd: "/" } : {});
  const exited = new Promise((resolve) => child.once("close", resolve));
  child.stdin.on("error", () => undefined);
  const end: End = async (signal) => {
    child.stdin.end(`${signal}\n`);
    await exited;
  };
  return new Promise((resolve, reject) => {
    let output = "";
    const timer = setTimeout(() => void end("KILL"), 45_000);
    const read = (chunk: Buffer): void => {
      output = (output + chunk.toString()).slice(-8000);
      if (!ready.test(output)) return;
      clearTimeout(timer);
      resolve(end);
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.once("error", reject);
    void exited.then(() => {
      clearTimeout(timer);
      reject(new Error(`${program} did not start:\n${output}`));
    });
  });
}

const IN_MEMORY = "/dev/shm";

/** Benchmarks and the runs with real faults always get the disk, as a deployment would. */
function parentFolder({ syncsOften }: ServerSpec): string {
  if (!syncsOften || !process.env.TEST_FILES_IN_MEMORY || !existsSync(IN_MEMORY)) return tmpdir();
  const { bavail, bsize } = statfsSync(IN_MEMORY);
  return bavail * bsize > 2 ** 31 ? IN_MEMORY : tmpdir();
}

/** Starts a server on a free loopback port, with a temporary folder for its data. */
export async function startServer(spec: ServerSpec): Promise<TestServer> {
  const program = findProgram(spec.program);
  if (!program) throw new Error(`${spec.program} is not installed`);
  const dir = mkdtempSync(join(parentFolder(spec), `baton-${spec.scheme}-`));
  const removeData = (): void => {
    rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  };
  const start = (port: number): Promise<End> => launch(program, spec.args({ port, dir }), spec);
  await spec.prepare?.(dir).catch((error: unknown) => {
    removeData();
    throw error;
  });
  if (spec.unprivileged) handOver(dir);

  for (let tries = 1; ; tries++) {
    const port = await freePort();
    try {
      let end = await start(port);
      return {
        url: `${spec.scheme}://127.0.0.1:${String(port)}`,
        port,
        dir,
        kill: () => end("KILL"),
        stop: () => end(spec.halt ?? "KILL").then(removeData),
        async restart() {
          await end(spec.shutdown ?? "TERM");
          end = await start(port);
        },
      };
    } catch (error) {
      if (tries < 10 && /already in use/i.test(String(error))) continue;
      removeData();
      throw error;
    }
  }
}
