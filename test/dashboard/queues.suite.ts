import { expect, test } from "vitest";
import { addFailed, claim, counts, dashboard, finish, shows, stateOf } from "./rig.js";

test("a failure is two clicks from the overview to its retry, with its stack on the way", async () => {
  const { api, open, card, button, link, main } = await dashboard();
  for (const order of [17, 18])
    await addFailed(api, { id: `o${order}`, name: "charge" }, `order ${order} was declined`);
  await addFailed(api, { name: "email" }, "no such mailbox");
  await open("");
  await shows(card("Recent failures"), /email no such mailbox default 1 .* charge order 18 was declined default 2 /);

  await link("charge").click();
  await shows(card("Attempts"), "Error: order 18 was declined at handler (app.js:7)");
  await button("Retry").click();
  await shows(main, "charge queued");
  expect([await stateOf(api, "o17"), await stateOf(api, "o18")]).toEqual(["failed", "queued"]);
});

test("the overview counts each queue, flags one with no worker, and plots outcomes as they happen", async () => {
  const { api, open, card, link, rows, requests, page } = await dashboard();
  await api.addTasks(Array.from({ length: 1200 }, () => ({ name: "idle", queue: "backlog" })));
  await api.addTasks([{ name: "good" }, { name: "bad" }]);
  await open("");
  await shows(card("Queues"), /backlog no worker 0 0 1,200 0 0 0 0 0 [\d.]+m?s/);
  await shows(card("Throughput"), "0 tasks succeeded a second");

  const peak = (title: string) => card(title).getByRole("img").getAttribute("aria-label");
  await finish(api, { kind: "success" });
  await expect.poll(() => peak("Throughput")).toMatch(/Peak: (1|0\.\d) /);
  expect(await peak("Failures")).toMatch("Peak: 0 ");
  await finish(api, { kind: "failure", message: "once" });
  await expect.poll(() => peak("Failures")).toMatch(/Peak: (1|0\.\d) /);
  expect(requests.filter((url) => url.endsWith("/throughput"))).toHaveLength(1);

  const streamEnded = page.waitForEvent("requestfailed", (request) => request.url().endsWith("/throughput"));
  await card("Queues").getByRole("link", { name: "1,200" }).click();
  await counts(rows, 50);
  await streamEnded;
  await link("idle").first().click();
  await shows(page.getByRole("note"), "No worker takes tasks from queue backlog");
});

test("a queue is limited, paused and deleted from its page, and a bad setting is named at its field", async () => {
  const { api, open, page, main, field, button, confirm } = await dashboard();
  await api.addTask({ name: "report", queue: "rapports/été" });
  await open(`queues/${encodeURIComponent("rapports/été")}`);
  const settings = async () => (await api.listQueues())[0]?.settings;

  await field("Most running at once").fill("3");
  await field("Most starts").fill("10");
  await field("In each period of").fill("soon");
  await button("Save settings").click();
  await shows(page.getByRole("alert"), 'rateLimit.period is "soon"');
  expect(await field("In each period of").getAttribute("aria-invalid")).toBe("true");
  await field("In each period of").fill("1m");
  await button("Save settings").click();
  await expect.poll(settings).toEqual({ paused: false, maxRunning: 3, rateLimit: { count: 10, period: 60_000 } });

  await button("Pause").click();
  await shows(main, "Queue rapports/été is paused");
  await field("Most starts").fill("");
  await button("Save settings").click();
  await expect.poll(settings).toEqual({ paused: true, maxRunning: 3 });

  await button("Delete queue").click();
  await confirm("Delete queue");
  await shows(main, "No queues yet");
});

test("workers are listed with their queues and what they are running", async () => {
  const { api, open, rows } = await dashboard();
  await api.addTasks([1, 2].map(() => ({ name: "encode", queue: "video" })));
  await claim(api, "video", 2);
  await expect.poll(() => api.listWorkers()).toHaveLength(1);
  await open("workers");
  await shows(rows, "worker-1 video Any name 2");
});
