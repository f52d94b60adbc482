import { expect, test } from "vitest";
import { HOUR } from "../../src/model/time.js";
import { addFailed, claim, counts, dashboard, finish, shows, stateOf } from "./rig.js";

test("filters narrow the list, a link brings them back, and a bulk change touches only what matches", async () => {
  const { api, open, page, rows, field, button, link, confirm } = await dashboard();
  const match = { name: "charge", queue: "billing", tags: { region: "eu, west" } };
  await addFailed(api, { ...match, id: "first" });
  await addFailed(api, { ...match, id: "second" });
  await addFailed(api, { ...match, id: "other-tag", tags: { region: "us" } });
  await addFailed(api, { ...match, id: "other-name", name: "refund" });
  await addFailed(api, { ...match, id: "other-queue", queue: "default" });
  await api.addTask({ ...match, id: "other-state", delay: HOUR });
  await open("tasks");
  await counts(rows, 6);

  await link("Failed 5").click();
  await field("Queue").fill("billing");
  await field("Name").fill("charge");
  await field("Tags").fill('region="eu, west"');
  await button("Filter").click();
  await counts(rows, 2);
  await page.reload();
  await counts(rows, 2);
  expect(await field("Tags").inputValue()).toBe('region="eu, west"');

  await button("Delete all").click();
  await confirm("Go back");
  await button("Retry all").click();
  await shows(
    page.getByRole("dialog"),
    'Retry every failed task named charge in queue billing tagged region="eu, west"?',
  );
  await confirm("Retry all");
  await shows(page.getByRole("status"), "Retried 2 tasks.");
  const { items } = await api.listTasks({ state: "queued" });
  expect(items.map(({ id }) => id).sort()).toEqual(["first", "second"]);
});

test("a long list comes in pages, and cancelling all reaches past the first", async () => {
  const { api, open, page, rows, button, link, confirm } = await dashboard();
  await api.addTasks(Array.from({ length: 60 }, () => ({ name: "ping" })));
  await open("tasks?state=queued");
  await counts(rows, 50);
  await link("Next page").click();
  await counts(rows, 10);
  await button("Cancel all").click();
  await confirm("Cancel all");
  await shows(page.getByRole("status"), "Cancelled 60 tasks.");

  await link("Cancelled 60").click();
  await shows(rows.first(), "cancelled on request");
  await rows.first().getByRole("button", { name: "Delete" }).click();
  await confirm("Delete");
  await shows(link(/^Cancelled/), "Cancelled 59");
});

test("a search that the server bounds is never taken for no match", async () => {
  const { api, open, main, rows, button } = await dashboard();
  await api.addTask({ name: "needle", id: "0" });
  await api.addTasks(Array.from({ length: 5100 }, () => ({ name: "hay" })));
  await open("tasks?name=needle");
  await shows(main, "No match so far");
  await button("Search all the rest").click();
  await shows(rows, "needle");
});

test("a task's page follows it through a failure, progress and its result, and fetches its payload twice", async () => {
  const { api, open, card, main, button, requests } = await dashboard();
  await api.addTask({ id: "job", name: "encode", payload: Buffer.from('{"file":"a.mov"}'), backoff: { delay: HOUR } });
  await finish(api, { kind: "failure", message: "disk full" });
  await open("tasks/job");
  await shows(main, /disk full The handler failed\. It is next tried in /);

  await button("Run now").click();
  const [{ lease }] = await claim(api);
  await api.heartbeat([{ lease, progress: { fraction: 0.4, message: "frame 400" } }]);
  await shows(card("Progress"), "frame 400 40%");
  await shows(card("Payload"), '"file": "a.mov"');

  await api.finishTasks([{ kind: "success", lease, result: Buffer.from("[1080]") }]);
  await shows(card("Result"), "[ 1080 ]");
  await shows(card("Attempts"), /Attempt 2 Succeeded on worker-1 .* Attempt 1 The handler failed .* disk full/);
  expect(requests.filter((url) => url.endsWith("/api/v1/tasks/job"))).toHaveLength(2);
  const refreshed = await (await fetch(requests.find((url) => url.includes("/tasks/job?")) ?? "")).text();
  expect(refreshed).toContain('"succeeded"');
  expect(refreshed).not.toMatch(/"payload"|"result"/);
});

test("the form adds a task, and keeps what was typed when a field is refused", async () => {
  const { api, open, page, main, field, button } = await dashboard();
  await open("add");
  await field("Name").fill("invoice");
  await field("Payload").fill('1, "queue": "elsewhere"');
  await field("Delay").fill("a while");
  await field("Tags").fill("plan=pro");
  await page.getByLabel("Priority").selectOption("high");
  await button("Add task").click();
  await shows(page.getByRole("alert"), "payload is not JSON");

  await field("Payload").fill('{ "account": 9223372036854775807 }');
  await button("Add task").click();
  await shows(page.getByRole("alert"), 'delay is "a while"');
  expect((await api.listTasks()).items).toEqual([]);

  await field("Delay").fill("1h30m");
  await field("Id").fill("inv-1");
  await button("Add task").click();
  await shows(main, "invoice scheduled");
  const { spec } = await api.getTask("inv-1");
  expect(spec).toMatchObject({ queue: "default", priority: "high", tags: { plan: "pro" } });
  expect(Buffer.from(spec.payload ?? []).toString()).toBe('{ "account": 9223372036854775807 }');
});

test("a copy of a failed task has the mended payload and the same options", async () => {
  const { api, open, main, field, button, link } = await dashboard();
  const onFailure = { name: "alert", queue: "alerts", payload: Buffer.from("12345678901234567890") };
  const options = {
    queue: "mail",
    priority: "low",
    backoff: { strategy: "fixed", delay: 2 * HOUR },
    onFailure,
  } as const;
  await addFailed(api, { id: "typo", name: "email", payload: Buffer.from('{"to":"ada@"}'), ...options });
  await open("tasks/typo");
  await link("Edit a copy").click();
  await field("Payload").fill((await field("Payload").inputValue()).replace("@", "@example.com"));
  await field("Id").fill("mended");
  await button("Add task").click();
  await shows(main, "email queued");

  const [original, copy] = await Promise.all(["typo", "mended"].map(async (id) => (await api.getTask(id)).spec));
  expect(JSON.parse(Buffer.from(copy.payload ?? []).toString())).toEqual({ to: "ada@example.com" });
  expect(copy).toEqual({ ...original, id: "mended", payload: copy.payload });
  expect(await stateOf(api, "typo")).toBe("failed");
});
