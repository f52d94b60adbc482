import Queue from "bee-queue";

// Its README advises turning off events and job storage in memory where they are not used.
const SETTINGS = { getEvents: false, sendEvents: false, storeJobs: false };

export async function open({ url, queues: [name] }) {
  const producer = await new Queue(name, { redis: { url }, isWorker: false, ...SETTINGS }).ready();
  let worker;
  return {
    add: (payload) => producer.createJob(payload).save(),
    addMany: (payloads) => producer.saveAll(payloads.map((payload) => producer.createJob(payload))),
    work(concurrency, handle) {
      worker = new Queue(name, { redis: { url }, ...SETTINGS });
      worker.process(concurrency, async (job) => handle(job.data));
    },
    async isDrained() {
      const { waiting, active } = await producer.checkHealth();
      return waiting + active === 0;
    },
    kept: async () => (await producer.checkHealth()).succeeded,
    close: () => Promise.all([producer.close(), worker?.close()]),
  };
}
