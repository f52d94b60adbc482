// One measurement in a process of its own: a warm-up at a fifth of the size, then the run that counts.
import { workloads } from "./workloads.js";

const { system: name, workload, ...options } = JSON.parse(process.argv[2]);
const { open } = await import(`./systems/${name}.js`);

async function measure(prefix, count) {
  const queues = Array.from({ length: options.queues ?? 1 }, (_, index) => `${prefix}${index}`);
  const system = await open({ ...options, queues });
  const figures = await workloads[workload](system, { ...options, count });
  await system.close();
  return figures;
}

await measure("warm", Math.ceil(options.count / 5));
console.log(JSON.stringify(await measure("queue", options.count)));
process.exit(0);
