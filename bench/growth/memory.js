// Memory that must not depend on a backlog, on how much has been done, or on a slow reader.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { credentials } from "@grpc/grpc-js";
import { TaskServiceClient } from "../../dist/src/gen/baton/v1/task_service.js";
import { megabytes, whole } from "./figures.js";
import { addAll, inBatches, job } from "./filling.js";

const COLLECT = { collect: true };
const HOUR = 3_600_000;
const change = (kind, before, after) => `${megabytes(before[kind])}, then ${megabytes(after[kind])}`;

async function runOne(api) {
  const { id } = await api.addTask(job());
  const { state, createdAt, startedAt } = await api.getTask(id, { wait: 60_000 });
  if (state !== "succeeded") throw new Error(`a task that was due at once is still ${state}`);
  return startedAt - createdAt;
}

async function* delayed(site) {
  const count = site.sized(50_000);
  const readings = [];
  for (const backlog of [0, count]) {
    const url = await site.backend();
    const { api } = await site.connect(url);
    await addAll(api, backlog, job({ payload: randomBytes(10_000), delay: HOUR }));
    const worker = await site.worker(["--backend", url, "--concurrency", "2"]);
    readings.push({ wait: await runOne(api), ...(await worker.gauge(COLLECT)) });
  }
  const [empty, full] = readings;
  const situation = `None, then ${whole(count)} delayed tasks of 10 kB`;
  yield [situation, "Resident memory of a worker", change("rss", empty, full)];
  yield [situation, "Wait of a task that is due at once", `${empty.wait} ms, then ${full.wait} ms`];
}

async function* heap(site) {
  const parts = [site.sized(40_000), site.sized(160_000)];
  const server = await site.server(await site.backend());
  const worker = await site.worker(["--server", server.address, "--concurrency", "100"]);
  const client = site.program("producer.js", [JSON.stringify({ url: server.url, parts })]);
  const readings = [];
  for (const index of parts.keys()) {
    await client.printed(new RegExp(`part ${index}`));
    const [ofServer, ofWorker] = await Promise.all([server.gauge(COLLECT), worker.gauge(COLLECT)]);
    readings.push({ client: await client.gauge(COLLECT), server: ofServer, worker: ofWorker });
  }
  const [early, late] = readings;
  const situation = `After ${whole(parts[0])}, then ${whole(parts[0] + parts[1])} tasks, beside a long one`;
  for (const role of Object.keys(late)) {
    const result = `${change("heap", early[role], late[role])} (${megabytes(late[role].rss)} resident)`;
    yield [situation, `Heap of the ${role}`, result];
  }
}

async function* watcher(site) {
  const count = site.sized(100_000);
  const url = await site.backend();
  const server = await site.server(url);
  const { api } = await site.connect(url);
  const { id } = await api.addTask(job());
  const [{ lease }] = (await api.claimTasks({ workerId: "reporter", wait: 60_000 })).attempts;
  const client = new TaskServiceClient(server.address, credentials.createInsecure());
  try {
    const stream = client.watchTask({ id }).on("error", () => undefined);
    await once(stream, "readable");
    const before = await server.gauge(COLLECT);
    const report = ([n]) =>
      api.heartbeat([{ lease, progress: { fraction: n / count, message: String(n).padEnd(1000) } }]);
    await inBatches(count, report, { size: 1, width: 10 });
    const after = await server.gauge(COLLECT);

    await api.finishTasks([{ kind: "success", lease }]);
    const statuses = await stream.toArray();
    if (!statuses.at(-1).task.finishedAt) throw new Error("the watcher never got the latest status");
    const situation = `A watcher that does not read ${whole(count)} progress reports of 1 kB`;
    yield [situation, "Heap of the server", change("heap", before, after)];
    yield [situation, "Resident memory of the server", change("rss", before, after)];
    yield [situation, "Statuses that it gets when it reads again", whole(statuses.length)];
  } finally {
    client.close();
  }
}

export const memoryCases = { delayed, heap, watcher };
