// What a call costs, and what an idle process costs, when much is stored.
import { setTimeout as sleep } from "node:timers/promises";
import { megabytes, whole } from "./figures.js";
import { addAll, addFinished, addQueues, addSchedules, job } from "./filling.js";

const CALLS = { add: "Adding", claim: "Claiming", status: "Reading a status" };
const DAY = 86_400_000;

async function filled(site, fill) {
  const url = await site.backend();
  const baton = await site.connect(url);
  await fill(baton.api);
  // An index that trails catches up here, and not while calls are timed.
  await baton.api.listQueues();
  await baton.close();
  return url;
}

function callsWith(what, size, fill) {
  return async function* (site) {
    const count = site.sized(size);
    const urls = [await site.backend(), await filled(site, (api) => fill(api, count))];
    const probe = site.program("probe.js", [JSON.stringify({ urls, rounds: Math.max(25, site.sized(1000)) })]);
    const [empty, full] = JSON.parse((await probe.printed(/^(.*)\n/))[1]);
    const situation = `${whole(count)} ${what}`;
    for (const [call, label] of Object.entries(CALLS)) {
      const times = `${full[call].toFixed(2)} ms against ${empty[call].toFixed(2)} ms`;
      yield [situation, `${label}, against empty`, `${(full[call] / empty[call]).toFixed(2)}× (${times})`];
    }
    yield [situation, "Resident memory of the caller", megabytes((await probe.gauge()).rss)];
  };
}

async function* idle(site) {
  const [schedules, queues] = [site.sized(10_000), site.sized(1000)];
  const url = await filled(site, (api) => Promise.all([addSchedules(api, schedules), addQueues(api, queues)]));
  const [server, worker] = await Promise.all([site.server(url), site.worker(["--backend", url])]);
  const read = () => Promise.all([server.gauge(), worker.gauge()]);
  // Node compiles and collects for a while after it starts.
  await sleep(site.sized(10_000));
  const before = await read();
  await sleep(Math.max(1000, site.sized(60_000)));
  for (const [index, { cpu, at, rss }] of (await read()).entries()) {
    const share = (100 * (cpu - before[index].cpu)) / (at - before[index].at);
    const situation = `Idle, with ${whole(schedules)} schedules and ${whole(queues)} queues`;
    yield [situation, ["Server", "Worker"][index], `${share.toFixed(2)}% of a core, ${megabytes(rss)} resident`];
  }
}

export const backlogCases = {
  queued: callsWith("queued tasks", 1_000_000, (api, count) => addAll(api, count, job())),
  scheduled: callsWith("scheduled tasks", 1_000_000, (api, count) => addAll(api, count, job({ delay: DAY }))),
  finished: callsWith("finished tasks", 1_000_000, addFinished),
  schedules: callsWith("schedules", 10_000, addSchedules),
  queues: callsWith("queues", 1000, addQueues),
  idle,
};
