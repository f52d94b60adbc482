// Fills a store with what a busy deployment holds, through the calls that producers and workers make.
const QUEUES = ["billing", "emails", "reports", "video", "webhooks"];
const BATCH = 1000;
const DAY = 86_400_000;

const SMALL = Buffer.from('{"order":1234567,"total":"49.90","currency":"EUR"}');
/** Just under 1 MiB. */
const LARGE = Buffer.from(JSON.stringify(Array(131_071).fill("12345")));

/** Adds a batch of tasks to one queue, and claims them all. The first of every twentieth batch is large. */
async function start(api, { prefix, from, count }) {
  const queue = QUEUES[(from / BATCH) % QUEUES.length];
  const tasks = Array.from({ length: count }, (_, index) => ({
    id: `${prefix}-${from + index}`,
    name: `job-${index % 10}`,
    queue,
    tags: { shard: String(index % 20) },
    payload: (from + index) % (20 * BATCH) === 0 ? LARGE : SMALL,
    maxRetries: 0,
    timeout: DAY,
  }));
  await api.addTasks(tasks);
  const attempts = [];
  while (attempts.length < count) {
    const claim = await api.claimTasks({ workerId: `worker-${queue}`, queues: [queue], maxTasks: BATCH, wait: 5000 });
    attempts.push(...claim.attempts);
  }
  return attempts;
}

function outcomeOf({ lease }, index) {
  if (index % 50 > 0) return { kind: "success", lease, result: SMALL };
  return {
    kind: "failure",
    lease,
    message: `order ${index} was declined`,
    stack: "    at handler (app.js:7)\n".repeat(10),
  };
}

/** One finished task in fifty has failed. `api` needs a lease that outlasts the run, since nothing renews one. */
export async function fillStore(api, { finished, running }) {
  for (const [prefix, total] of Object.entries({ finished, running })) {
    for (let from = 0; from < total; from += BATCH) {
      const attempts = await start(api, { prefix, from, count: Math.min(BATCH, total - from) });
      if (prefix === "finished") await api.finishTasks(attempts.map(outcomeOf));
    }
  }
  const step = (size) => ({ tasks: Array(size).fill({ name: "step", queue: "chained" }) });
  await api.addChain({ id: "long", steps: Array(1000).fill(step(1)) });
  await api.addChain({ id: "wide", steps: [step(1), step(10_000)] });
  for (const queue of QUEUES) {
    await api.putSchedule({ name: queue, cron: "@yearly", target: { task: { name: "tidy", queue } } });
  }
}
