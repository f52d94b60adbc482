// One entrant, in a process of its own. It warms up, and then measures once each time that it is asked.
import { performance } from "node:perf_hooks";
import { workloads } from "./workloads.js";

/** Node takes seconds to compile a hot path, and a worker runs for days. */
const WARM_UP = 4000;

const { system: name, workload, ...options } = JSON.parse(process.argv[2]);
const { open } = await import(`./systems/${name}.js`);
let round = 0;

async function measure(count) {
  const prefix = `round${round++}queue`;
  const queues = Array.from({ length: options.queues ?? 1 }, (_, index) => prefix + index);
  const system = await open({ ...options, queues });
  const figures = await workloads[workload](system, { ...options, count });
  await system.close();
  return figures;
}

const warmAt = performance.now() + WARM_UP;
while (performance.now() < warmAt) await measure(Math.ceil(options.count / 2));
process.on("message", async () => process.send(await measure(options.count)));
process.on("disconnect", () => process.exit(0));
process.send("warm");
