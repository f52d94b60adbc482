// Backends, servers and workers for one test, each a process of its own.
import { fileURLToPath } from "node:url";
import { test } from "vitest";
import { sharedPairings } from "../../support/backends.js";
import { scratchFolder, startProcess, startServe, startWorker } from "../../support/processes.js";
import { Ledger } from "./ledger.js";
import { plainClient } from "./plain-client.js";

export const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));

const lanes = [Promise.resolve(), Promise.resolve(), Promise.resolve()];

/** Dozens of processes that load at once would starve those that have leases to renew. */
function inTurn(start) {
  const started = lanes.shift().then(start);
  lanes.push(started.catch(() => undefined));
  return started;
}

/** Without a `lease`, processes use the default, which no healthy one loses on a busy machine. */
export async function deploy(pairing, { lease = undefined } = {}) {
  const backend = await inTurn(() => pairing.start());
  const ledger = new Ledger(scratchFolder());
  const onBackend = ["--broker", backend.broker, "--store", backend.store, ...(lease ? ["--lease", `${lease}ms`] : [])];
  const processes = [];
  const clients = [];
  const launch = (start, env) =>
    inTurn(async () => {
      const started = await start({ env: { LEDGER: ledger.folder, ...env } });
      processes.push(started);
      return { ...started, pid: started.child.pid };
    });

  return {
    backend,
    ledger,
    /** `baton serve`, with a client of it. `working` makes it a worker too. */
    async serve({ args = [], env = {}, working = false } = {}) {
      const flags = [...onBackend, ...(working ? ["--handlers", fixture("handlers.js")] : []), ...args];
      const server = await launch((options) => startServe(flags, options), env);
      const client = plainClient(server.address);
      clients.push(client);
      return { ...server, client };
    },
    /** `baton worker`, straight on the backend unless it goes `through` a server. */
    work({ through = undefined, args = [], env = {} } = {}) {
      const flags = [...(through ? ["--server", through.address] : onBackend), ...args];
      return launch((options) => startWorker(fixture("handlers.js"), flags, options), env);
    },
    /** A program that works through the library, and has to end by itself. */
    program: (url, grace) =>
      launch(async (options) => {
        const program = startProcess(process.execPath, [fixture("program.js"), url, grace], options);
        await program.waitFor(/^working$/m);
        return program;
      }, {}),
    async stop() {
      clients.forEach((client) => client.close());
      await Promise.all(processes.map((each) => each.stop("SIGKILL")));
      await backend.stop();
    },
  };
}

export const TIMEOUT = 240_000;

/** A test with a deployment of its own, which runs beside the others of its file. */
export function scenario(name, { on, ...options }, body) {
  const pairing = sharedPairings.find((each) => each.name === on);
  test.runIf(pairing).concurrent(`${name} (${on})`, { timeout: TIMEOUT }, async ({ expect, onTestFinished }) => {
    const deployment = await deploy(pairing, options);
    onTestFinished(deployment.stop);
    await body({ ...deployment, expect, onTestFinished });
  });
}

/** A process's log lines of level warn and above. */
export const complaints = (process) =>
  process
    .stderr()
    .split("\n")
    .filter((line) => line !== "" && !/"level":"(debug|info)"/.test(line));
