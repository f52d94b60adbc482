// Starts an entrant with a server of its own. Both last for all the runs of a case.
import { execFile, fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { servers } from "./servers.js";

const path = (file) => fileURLToPath(new URL(file, import.meta.url));
const PATIENCE = 600_000;

async function startNode(options, execArgv) {
  const child = fork(path("trial.js"), [JSON.stringify(options)], { execArgv, timeout: PATIENCE });
  const exited = once(child, "exit");
  const answer = () =>
    Promise.race([
      once(child, "message").then(([figures]) => figures),
      exited.then(() => Promise.reject(new Error(`${options.label} ended early`))),
    ]);
  await answer();
  return {
    measure: () => (child.send("measure"), answer()),
    stop: () => (child.connected && child.disconnect(), exited),
  };
}

/** Go needs no warm-up, so each run is a process. */
function startGo(options) {
  let round = 0;
  return {
    async measure() {
      const args = ["run", "-C", path("asynq"), ".", JSON.stringify({ ...options, queue: `round${round++}` })];
      return JSON.parse((await promisify(execFile)("go", args, { timeout: PATIENCE })).stdout);
    },
    stop: () => undefined,
  };
}

export async function startEntrant(options, { profile }) {
  const profiling = (name) =>
    profile ? ["--cpu-prof", `--cpu-prof-dir=${profile}`, `--cpu-prof-name=${options.name} ${name}.cpuprofile`] : [];
  const server = await servers[options.server](profiling(`${options.label}'s server`));
  try {
    const start = options.system === "asynq" ? startGo : startNode;
    const { measure, stop } = await start({ ...options, url: server.url }, profiling(options.label));
    return { measure, stop: async () => (await stop(), server.stop()) };
  } catch (error) {
    await server.stop();
    throw error;
  }
}
