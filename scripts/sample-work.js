// A small shop's worth of made-up work, running on a real engine, for the dashboard to show.
import { setTimeout as sleep } from "node:timers/promises";
import { chain, defineTask } from "../dist/src/index.js";

const once = { maxRetries: 0 };
const email = defineTask("send-receipt", { queue: "emails", maxRetries: 2, backoff: { delay: "2s" } });
const charge = defineTask("charge-card", { queue: "billing", ...once });
const webhook = defineTask("deliver-webhook", { queue: "webhooks", maxRetries: 1, backoff: { delay: "8s" } });
const [probe, transcode, publish] = ["probe", "transcode", "publish"].map((name) =>
  defineTask(name, { queue: "video", ...once }),
);
const report = defineTask("monthly-report", { queue: "reports" });

const handlers = [
  email.handler(() => sleep(150, { accepted: true })),
  charge.handler(async ({ order }) => {
    await sleep(300);
    if (order % 31 === 0) throw new Error(`card declined for order ${order}: insufficient funds`);
    return { charge: `ch_${order}` };
  }),
  webhook.handler(async ({ order }) => {
    await sleep(200);
    if (order % 13 === 0) throw new Error("POST https://hooks.example.com/orders answered 503");
  }),
  probe.handler(() => ({ seconds: 184 })),
  transcode.handler(async ({ height }, { progress, signal }) => {
    for (let frame = 0; frame < height; frame += 10) {
      progress(frame / height, `Encoding at ${height}p`);
      await sleep(height, undefined, { signal });
    }
  }),
  publish.handler(() => undefined),
];

/** Keeps adding tasks until `signal` fires. */
export async function runSampleWork(baton, signal) {
  baton.work(handlers, { concurrency: 60 });
  await baton.queues.pause("reports");
  await baton.addMany(report, [{ month: 10 }, { month: 11 }, { month: 12 }]);
  await baton.schedule("monthly-report", "0 3 1 * *", report.with({ month: "last" }), { timeZone: "Europe/Berlin" });
  await baton.schedule("heartbeat", "*/10 * * * * *", webhook.with({ order: 1 }));
  const sizes = [60, 720, 1080].map((height) => transcode.with({ height }));
  await baton.add(chain(probe, { file: "launch.mov" }).next(sizes).next(publish), { id: "launch-video" });

  for (let tick = 0, order = 1000; !signal.aborted; tick++) {
    const count = Math.round(7 + 3 * Math.sin(tick / 20) + 1.5 * Math.sin(tick / 7));
    const orders = Array.from({ length: count }, () => ({ order: order++, total: "49.90", currency: "EUR" }));
    await baton.addMany(email, orders, { tags: { region: "eu" } });
    await baton.addMany(charge, orders.slice(0, 2));
    await baton.addMany(webhook, orders.slice(2, 5));
    if (tick % 10 === 0) await baton.add(email, orders[0], { delay: "1h" });
    await sleep(250);
  }
}
