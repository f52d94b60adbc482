import { chain, connect, defineTask } from "../../dist/src/index.js";

// Redis runs without persistence for every entrant, which Baton would warn of each time.
const logger = { debug() {}, info() {}, warn() {}, error: console.error };

export async function open({ url, queues, retention }) {
  const baton = await connect({ [url.startsWith("grpc:") ? "server" : "backend"]: url, logger });
  const tasks = queues.map((queue) => defineTask("job", { queue, retention }));
  const [task] = tasks;
  const counts = async () =>
    (await baton.api.listQueues()).filter(({ name }) => queues.includes(name)).map(({ counts }) => counts);
  return {
    add: (payload, delay) => baton.add(task, payload, delay === undefined ? undefined : { delay }),
    addMany: (payloads, queue = 0) => baton.addMany(tasks[queue], payloads),
    addChain(payloads) {
      const [first, ...rest] = payloads.map((payload) => task.with(payload));
      return baton.add(rest.reduce((steps, next) => steps.next(next), chain(first)));
    },
    work(concurrency, handle) {
      baton.work([task.handler(handle)], { concurrency, queues });
    },
    isDrained: async () =>
      (await counts()).every(({ queued, running, waiting, scheduled }) => queued + running + waiting + scheduled === 0),
    kept: retention === 0 ? undefined : async () => (await counts()).reduce((sum, { succeeded }) => sum + succeeded, 0),
    close: () => baton.close(),
  };
}
