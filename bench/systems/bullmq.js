import { createPostgresBackend, FlowProducer, Queue, Worker } from "bullmq";

export async function open({ url, queues: names }) {
  const postgres = url.startsWith("postgres");
  const connection = postgres ? { connectionString: url, migrate: true } : { url, maxRetriesPerRequest: null };
  const backend = postgres ? createPostgresBackend : undefined;
  const queues = names.map((name) => new Queue(name, { connection }, backend));
  const flows = postgres ? undefined : new FlowProducer({ connection });
  const workers = [];
  await Promise.all(queues.map((queue) => queue.waitUntilReady()));
  const count = async (...states) =>
    (await Promise.all(queues.map((queue) => queue.getJobCountByTypes(...states)))).reduce((a, b) => a + b);
  return {
    add: (payload, delay) => queues[0].add("job", payload, delay === undefined ? undefined : { delay }),
    addMany: (payloads, queue = 0) => queues[queue].addBulk(payloads.map((data) => ({ name: "job", data }))),
    // A flow runs its children first, so the first step is the innermost.
    addChain: (payloads) =>
      flows.add(
        payloads.reduce(
          (child, data) => ({ name: "job", queueName: names[0], data, children: child && [child] }),
          undefined,
        ),
      ),
    work(concurrency, handle) {
      const options = { connection, concurrency: Math.ceil(concurrency / names.length) };
      for (const name of names) workers.push(new Worker(name, async (job) => handle(job.data), options, backend));
    },
    isDrained: async () => (await count("waiting", "active", "delayed", "waiting-children")) === 0,
    kept: () => count("completed"),
    close: () => Promise.all([...workers, ...queues, flows].map((each) => each?.close())),
  };
}
