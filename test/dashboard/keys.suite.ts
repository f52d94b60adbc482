import { expect, test } from "vitest";
import { createKey, Keyring } from "../../src/access/keys.js";
import { addFailed, counts, dashboard, shows } from "./rig.js";

test("a shared link asks for a key, shows a viewer no payload and no control, and asks again once it is revoked", async () => {
  const viewer = createKey({ name: "support", role: "viewer" });
  const keys = new Keyring([viewer.entry]);
  const { api, open, page, main, card, field, button, requests } = await dashboard({ keys });
  await addFailed(api, { id: "t", name: "login", payload: Buffer.from('"dummy-secret"') });
  await open("tasks/t");
  await field("API key").fill("baton_mistyped");
  await button("Sign in").click();
  await shows(main, "The server refused that key");
  await field("API key").fill(viewer.key);
  await button("Sign in").click();

  await shows(card("Payload"), "Hidden from the viewer role");
  await shows(card("Attempts"), "it broke");
  expect(await main.getByRole("button").allInnerTexts()).toEqual(["Copy"]);
  await counts(page.getByRole("link", { name: /Add a task|Edit a copy/ }), 0);
  expect(await page.content()).not.toContain("dummy-secret");
  expect(requests.join()).not.toContain(viewer.key);
  expect(await page.evaluate(() => localStorage.length)).toBe(0);

  await open("queues/default");
  await shows(card("Throughput"), "tasks succeeded a second");
  expect(await field("Most starts").isDisabled()).toBe(true);
  await counts(main.getByRole("button"), 0);
  keys.replace([]);
  await shows(main, "Sign in to Baton");
});

test("a producer limited to queues sees those alone, can cancel but not delete, and signs out", async () => {
  const { key, entry } = createKey({ name: "shop", role: "producer", queues: ["empty", "mail", "print"] });
  const { api, open, page, main, rows, card, field, button } = await dashboard({ keys: new Keyring([entry]) });
  await api.addTasks([
    { name: "welcome", queue: "mail" },
    { name: "salary", queue: "payroll" },
  ]);
  await addFailed(api, { name: "label", queue: "print" }, "out of paper");
  await open("tasks?state=queued");
  await field("API key").fill(key);
  await page.getByLabel("Remember it").check();
  await button("Sign in").click();
  await shows(rows, /^welcome .* Cancel$/);
  await counts(rows, 1);

  await open("");
  await page.evaluate(() => sessionStorage.clear());
  await page.reload();
  await shows(card("Recent failures"), "out of paper");
  await page.getByRole("button", { name: "Sign out" }).click();
  await shows(main, "Sign in to Baton");
  expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0);
});
