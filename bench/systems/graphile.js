import { Logger, makeWorkerUtils, run } from "graphile-worker";

const logger = new Logger(() => () => undefined);

// The batching that its performance page recommends.
const preset = { worker: { localQueue: { size: 500 }, completeJobBatchDelay: 0, failJobBatchDelay: 0 } };

export async function open({ url: connectionString, queues: [identifier] }) {
  const utils = await makeWorkerUtils({ connectionString, logger });
  await utils.migrate();
  let runner;
  return {
    add: (payload) => utils.addJob(identifier, payload),
    addMany: (payloads) => utils.addJobs(payloads.map((payload) => ({ identifier, payload }))),
    work(concurrency, handle) {
      const taskList = { [identifier]: async (payload) => void (await handle(payload)) };
      runner = run({ connectionString, logger, concurrency, taskList, preset, noHandleSignals: true });
    },
    isDrained: async () =>
      (await utils.withPgClient((client) => client.query("select 1 from graphile_worker._private_jobs limit 1")))
        .rowCount === 0,
    async close() {
      await (await runner)?.stop();
      await utils.release();
    },
  };
}
