// Puts tasks in a backend as fast as it takes them.
const BATCH = 1000;
const IN_FLIGHT = 3;

export const job = (more) => ({ name: "job", payload: Buffer.from(JSON.stringify("x".repeat(98))), ...more });

export async function inBatches(count, work, { size = BATCH, width = IN_FLIGHT } = {}) {
  let next = 0;
  const lane = async () => {
    for (let from = next; from < count; from = next) {
      next += size;
      await work(Array.from({ length: Math.min(size, count - from) }, (_, index) => from + index));
    }
  };
  await Promise.all(Array.from({ length: width }, lane));
}

export function addAll(api, count, spec) {
  return inBatches(count, (batch) => api.addTasks(batch.map(() => spec)));
}

export function addFinished(api, count) {
  const spec = job();
  return inBatches(count, async (batch) => {
    await api.addTasks(batch.map(() => spec));
    for (let left = batch.length; left > 0;) {
      const { attempts } = await api.claimTasks({ workerId: "filler", maxTasks: left, wait: 1000 });
      await api.finishTasks(attempts.map(({ lease }) => ({ kind: "success", lease })));
      left -= attempts.length;
    }
  });
}

/** None of them ticks within the next five months. */
export function addSchedules(api, count) {
  const month = ((new Date().getUTCMonth() + 6) % 12) + 1;
  const put = (n) =>
    api.putSchedule({ name: `schedule-${n}`, cron: `${n % 60} 3 1 ${month} *`, target: { task: job() } });
  return inBatches(count, (batch) => Promise.all(batch.map(put)), { size: 100 });
}

/** Each has one queued task. */
export function addQueues(api, count) {
  return inBatches(count, (batch) => api.addTasks(batch.map((n) => job({ queue: `queue-${n}` }))), { size: 100 });
}
