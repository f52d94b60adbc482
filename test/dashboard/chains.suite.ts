import { expect, test } from "vitest";
import { counts, dashboard, finish, shows } from "./rig.js";

const step = (...names: string[]) => ({ tasks: names.map((name) => ({ name, maxRetries: 0 })) });

test("a chain's steps take the colour of their state as it changes, and a retry resumes it", async () => {
  const { api, open, page, main, link, button } = await dashboard();
  await api.addChain({ id: "video", steps: [step("probe"), step("encode"), step("publish", "notify")] });
  await open("chains");
  await link("video").click();
  const steps = page.locator(".step");
  await shows(steps, "Step 1 queued probe Step 2 waiting encode Step 3 waiting publish notify");

  await finish(api, { kind: "success" });
  await finish(api, { kind: "failure", message: "no codec" });
  await shows(steps, "Step 1 succeeded probe Step 2 failed encode Step 3 cancelled");
  const colours = await steps.evaluateAll((all) => all.map((one) => getComputedStyle(one).borderColor));
  expect(new Set(colours).size).toBe(3);

  await link("Open the failed task").click();
  await shows(main, /encode failed .* no codec .* A retry resumes chain video/);
  await page.goBack();
  await shows(main, "probe → encode → publish failed");
  await button("Retry").click();
  await shows(steps, "Step 1 succeeded probe Step 2 queued encode Step 3 waiting");
  await button("Cancel").click();
  await shows(main, "publish cancelled");
});

test("a chain of 1,000 steps opens where it has got to, and its map leads anywhere", async () => {
  const { api, open, page, card } = await dashboard();
  await api.addChain({ id: "long", steps: Array.from({ length: 1000 }, (_, index) => step(`part-${index + 1}`)) });
  for (let done = 0; done < 44; done++) await finish(api, { kind: "success" });
  await expect.poll(async () => (await api.listTasks({ state: "queued" })).items).toHaveLength(1);
  await open("chains/long");
  await shows(card("Steps"), /44 of 1,000 tasks succeeded .*Step 45 queued part-45 .* 41 to 60 of 1,000/);
  await counts(page.locator(".step"), 20);
  await page.getByTitle("Step 991: waiting").click();
  await shows(card("Steps"), "Step 1,000 waiting part-1000");
});

test("a step of 10,000 tasks puts its failure first, and lists the rest in pages", async () => {
  const { api, open, page, card, link, rows } = await dashboard();
  const tasks = Array.from({ length: 10_000 }, (_, index) => ({
    name: `shard-${index}`,
    queue: index === 7777 ? "doomed" : "default",
    maxRetries: 0,
  }));
  await api.addChain({ id: "wide", steps: [{ tasks, continueOnFailure: true }] });
  await finish(api, { kind: "failure", message: "bad shard" }, "doomed");
  await open("chains/wide");
  await shows(card("Steps"), "Step 1 failed shard-7777");
  expect(await page.locator("*").count()).toBeLessThan(500);

  await link("All 10,000 tasks").click();
  await link("Next").click();
  await shows(card("Step 1"), "51 to 100 of 10,000");
  await counts(rows, 50);
  await link("Failed 1").click();
  await shows(rows, /^shard-7777 failed doomed \S+$/);
});

test("a schedule reads in words, runs now, shows its runs, pauses and goes", async () => {
  const { api, open, main, rows, card, link, button, confirm } = await dashboard();
  await api.putSchedule({
    name: "yearly",
    cron: "30 3 1 1 *",
    timeZone: "Asia/Tokyo",
    target: { task: { name: "sum" } },
  });
  await open("schedules");
  await shows(rows, `yearly ${(await api.getSchedule("yearly")).description} 30 3 1 1 * · Asia/Tokyo sum in `);
  await button("Run now").click();
  await finish(api, { kind: "success" });

  await link("yearly").click();
  await shows(card("Recent runs"), "succeeded");
  await shows(card("Next runs"), /(Dec 31, \d+, 6:30:00 PM UTC in [^D]+){5}/);
  await button("Pause").click();
  await shows(card("Next runs"), "None until it is resumed");
  expect((await api.getSchedule("yearly")).paused).toBe(true);
  await button("Delete").click();
  await confirm("Delete");
  await shows(main, "No schedules");
});
