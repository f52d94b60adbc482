import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { MIB } from "../../src/model/limits.js";
import { addFailed, counts, dashboard, finish, shows } from "./rig.js";

test("numbers are shown as they were written", async () => {
  const { api, open, card } = await dashboard();
  await api.addTask({ id: "big", name: "sum", payload: Buffer.from('{"id":9223372036854775807,"price":1.10}') });
  await finish(api, { kind: "success", result: Buffer.from("-18446744073709551615") });
  await open("tasks/big");
  await shows(card("Payload"), '{ "id": 9223372036854775807, "price": 1.10 }');
  await shows(card("Result"), "-18446744073709551615");
});

test("a payload of 1 MiB shows its start, then all of it on request, and a binary one downloads unchanged", async () => {
  const { api, open, page, card, button } = await dashboard();
  const json = JSON.stringify([...Array<string>(131_071).fill("12345"), "last"]);
  const bytes = Buffer.alloc(MIB, Buffer.from([0x89, 0x50, 0x4e, 0x47, 0x00, 0xff]));
  await api.addTasks([
    { id: "json", name: "import", payload: Buffer.from(json) },
    { id: "binary", name: "resize", payload: bytes, contentType: "image/png" },
  ]);
  const shown = async () => (await card("Payload").locator("pre").textContent()) ?? "";
  await open("tasks/json");
  await shows(card("Payload"), "Payload 1 MiB");
  expect((await shown()).length).toBeLessThan(10_000);
  await button("Show all, as stored").click();
  await expect.poll(async () => (await shown()) === json).toBe(true);

  await open("tasks/binary");
  await shows(card("Payload"), /image\/png · 1 MiB .* 000000 89 50 4e 47 00 ff .* \.PNG\.\./);
  const [download] = await Promise.all([page.waitForEvent("download"), button("Download the payload").click()]);
  expect((await readFile(await download.path())).equals(bytes)).toBe(true);
});

test("users' text stays text on every page that shows it", async () => {
  const { api, open, page, main } = await dashboard();
  const text = '<u class="planted">a</u> 100%/?#&';
  const task = {
    name: text,
    queue: text,
    tags: { note: text },
    payload: Buffer.from(JSON.stringify({ [text]: text })),
  };
  await addFailed(api, { ...task, id: text }, text);
  await api.addChain({ id: text, steps: [{ tasks: [task] }] });
  await api.putSchedule({ name: text, cron: "@yearly", target: { task } });

  for (const section of ["", "tasks", "schedules", "chains", "workers", "queues/", "tasks/", "chains/", "schedules/"]) {
    await open("nowhere");
    await shows(main, "There is no such page");
    await open(section.replace("/", `/${encodeURIComponent(text)}`));
    await shows(main, text);
    await shows(main, /^(?!.*(Not found|Could not))/);
    await counts(page.locator(".planted"), 0);
  }
});
