import Database from "better-sqlite3";
import { better, defineQueue, defineWorker, JobStatus } from "plainjob";

const logger = { debug() {}, info() {}, warn: console.error, error: console.error };

export async function open({ url, queues: [type] }) {
  const { pathname, searchParams } = new URL(url);
  const database = new Database(pathname);
  const queue = defineQueue({ connection: better(database), logger });
  database.pragma(`synchronous = ${searchParams.get("synchronous")}`);
  const workers = [];
  const count = (status) => queue.countJobs({ type, status });
  return {
    add: async (payload) => queue.add(type, payload),
    addMany: async (payloads) => queue.addMany(type, payloads),
    // A worker runs one job at a time, so concurrency is a number of workers.
    work(concurrency, handle) {
      while (workers.length < concurrency)
        workers.push(defineWorker(type, (job) => handle(JSON.parse(job.data)), { queue, logger }));
      for (const worker of workers) void worker.start();
    },
    isDrained: async () => count(JobStatus.Pending) + count(JobStatus.Processing) === 0,
    kept: async () => count(JobStatus.Done),
    async close() {
      await Promise.all(workers.map((worker) => worker.stop()));
      queue.close();
    },
  };
}
