import { expect, test } from "vitest";
import { addFailed, dashboard, shows, stateOf } from "./rig.js";

test("an empty server says how to begin, and a wrong link says what is wrong", async () => {
  const { open, main } = await dashboard();
  for (const [route, text] of [
    ["", "baton add hello"],
    ["tasks", "No tasks"],
    ["chains", "baton chain"],
    ["workers", "baton worker FILE"],
    ["tasks/gone", 'Task "gone" was not found'],
    ["tasks?state=done", 'State is "done", but must be one of'],
    ["tasks?tags=plain", "must be pairs such as"],
    ["find/100%", "Nothing is called 100%"],
  ]) {
    await open(route);
    await shows(main, text);
  }
});

test("the keyboard alone finds by id, moves through a list and retries", async () => {
  const { api, open, page, main, rows } = await dashboard();
  await addFailed(api, { id: "..", name: "dots" });
  await addFailed(api, { id: "newer", name: "later" });
  await api.addChain({ id: "flow", steps: [{ tasks: [{ name: "first", queue: "other" }] }] });
  await open("workers");
  await shows(main, "Workers");
  await page.keyboard.type("/flow\n");
  await shows(main, "first running flow");

  await page.keyboard.type("gt");
  await shows(rows.last(), "dots");
  await page.keyboard.type("jjjkj\n");
  await shows(main, "dots failed ..");
  await page.keyboard.press("r");
  await expect.poll(() => stateOf(api, "..")).toBe("queued");

  await page.keyboard.press("?");
  await shows(page.getByRole("dialog"), "Find by id");
});

test("the theme follows the system until it is switched, and the choice lasts", async () => {
  const { open, page, main, button } = await dashboard();
  await page.emulateMedia({ colorScheme: "dark" });
  const brightness = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor)));
  await open("");
  await shows(main, "Overview");
  expect(await brightness()).toBeLessThan(50);
  await button("Light or dark").click();
  await page.reload();
  await shows(main, "Overview");
  expect(await brightness()).toBeGreaterThan(200);
});

test("on a phone nothing is cut off or scrolls sideways, however long the names", async () => {
  const { api, open, page, main } = await dashboard();
  await page.setViewportSize({ width: 360, height: 740 });
  const long = "n".repeat(255);
  const task = { name: long, queue: long, tags: { [long]: long }, payload: Buffer.from(`"${long}"`) };
  await addFailed(api, { ...task, id: "t" }, long);
  await api.addChain({ id: "c", steps: [{ tasks: [task] }] });
  await api.putSchedule({ name: long, cron: "@daily", target: { task } });
  const overflowing = () =>
    [...document.querySelectorAll("html, .top nav, .card, .table, .tabs")]
      .filter((element) => element.scrollWidth > element.clientWidth)
      .map((element) => element.className || element.tagName);

  for (const [route, text] of [
    ["", "Recent failures All failed tasks n"],
    ["tasks", "0/4"],
    ["tasks/t", "Payload"],
    ["chains/c", "Step 1"],
    ["schedules", "Run now"],
    [`schedules/${long}`, "Next runs"],
    [`queues/${long}`, "Settings"],
    ["workers", "worker-1"],
    ["add?copy=t", "Priority"],
  ]) {
    await open(route);
    await shows(main, text);
    expect(await page.evaluate(overflowing), route).toEqual([]);
  }
});

test("through an outage a page keeps what it showed, says so, and recovers by itself", async () => {
  const { api, open, page, main, button, stopServer, startServer } = await dashboard();
  await addFailed(api, { id: "t", name: "charge" });
  await open("tasks/t");
  await shows(main, "charge failed");
  await stopServer();
  await button("Retry").click();
  await shows(page.getByRole("status"), "The server does not answer");
  await shows(main, /This may be out of date .* charge failed/);

  await api.retryTask("t");
  await startServer();
  await shows(main, /^(?!.*out of date).*charge queued/);
});
