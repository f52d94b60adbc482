import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import Database from "better-sqlite3";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { explain } from "../../src/backends/sqlite/failures.js";
import { apply, create, remove, versionsOf } from "../../src/testing/conformance/writes.js";
import { failure, open } from "./opening.js";

const dir = mkdtempSync(join(tmpdir(), "baton-sqlite-"));
afterAll(() => rmSync(dir, { recursive: true }));
let files = 0;
const newPath = () => join(dir, `${files++}.db`);

function connect(path: string) {
  const db = new Database(path);
  onTestFinished(() => void db.close());
  return db;
}

/** A driver whose connections the test can see, Baton's own among them. */
function observed(path: string) {
  const connections: Database.Database[] = [];
  class Observed extends Database {
    constructor(file: string, options?: Database.Options) {
      super(file, options);
      connections.push(this);
    }
  }
  const client = new Observed(path);
  onTestFinished(() => void client.close());
  return { client, batons: () => connections[1] ?? expect.unreachable() };
}

test("creates missing folders, and keeps its data when closed", async () => {
  const url = `sqlite://${dir}/new/a%20b/baton.db`;
  const { store, close } = await open(url);
  await apply(store, create("a", { version: "v" }));
  await close();
  expect(existsSync(join(dir, "new/a b/baton.db"))).toBe(true);
  expect(await versionsOf((await open(url)).store, "a")).toEqual(["v"]);
});

test("commits are synced, even straight after a write that is not", async () => {
  const { client, batons } = observed(newPath());
  const { store } = await open(client);
  const modes = () => ["journal_mode", "synchronous"].map((name) => batons().pragma(name, { simple: true }));
  await store.hint(["unsynced"]);
  expect(modes()).toEqual(["wal", 1]);
  await apply(store, create("a"));
  expect(modes()).toEqual(["wal", 2]);
});

test("ten processes create one database at once, lose no update and are heard", async () => {
  const url = `sqlite:${newPath()}?timeout=60000`;
  const script = fileURLToPath(new URL("sqlite-contender.ts", import.meta.url));
  const start = async () => {
    const child = spawn(process.execPath, ["--import", "jiti/register", script, url], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    onTestFinished(() => void child.kill());
    const exit = once(child, "exit");
    await Promise.race([once(child.stdout, "data"), exit]);
    return { child, exit };
  };
  // The first fills the compiler's cache for the rest.
  const contenders = [await start(), ...(await Promise.all(Array.from({ length: 9 }, start)))];
  const late = await start();
  for (const { child } of contenders) child.stdin.end();
  for (const { exit } of contenders) expect(await exit).toEqual([0, null]);

  const { store } = await open(url);
  expect(await versionsOf(store, "counter")).toEqual(["200"]);
  const heard: string[] = [];
  store.listen((hint) => heard.push(hint));
  await store.ping();
  late.child.stdin.end();
  await expect.poll(() => heard).toEqual([String(late.child.pid)]);
  await late.exit;
}, 120_000);

test("writes wait in order for another connection's lock, while reads and the event loop go on", async () => {
  const path = newPath();
  const { store, broker } = await open(`sqlite:${path}?timeout=60000`);
  const holder = connect(path).exec("BEGIN IMMEDIATE");
  const messages = [..."abcdef"].map((body) => ({ queue: "q", priority: 0, body }));
  const writing = Promise.all([store.commit([create("a")]), ...messages.map((each) => broker.publish([each]))]);
  const request = { queues: [{ name: "q", max: 9 }], max: 9 };
  expect(await broker.receive({ ...request, wait: 30 })).toEqual([]);
  expect(await versionsOf(store, "a")).toEqual([undefined]);
  holder.exec("COMMIT");
  expect((await writing)[0]).toEqual(["applied"]);
  expect(await broker.receive({ ...request, wait: 0 })).toEqual(messages);
});

test("a lock held past the timeout fails the write for good", async () => {
  const path = newPath();
  const { store } = await open(`sqlite:${path}?timeout=30`);
  const holder = connect(path).exec("BEGIN IMMEDIATE");
  await expect(store.commit([create("a")])).rejects.toMatchObject(failure("unavailable", /\.db is locked/));
  holder.exec("COMMIT");
  await apply(store, create("a"));
});

test("a newer format is refused by name and left untouched, also by a store that was already open", async () => {
  const path = newPath();
  const running = await open(`sqlite:${path}`);
  const db = connect(path).exec('UPDATE "baton:format" SET version = 2');
  const refused = failure("failed_precondition", /format 2.*reads format 1/);
  await expect(running.store.ping()).rejects.toMatchObject(refused);
  db.exec("PRAGMA journal_mode = DELETE").close();
  const before = readFileSync(path);
  for (const { store } of [running, await open(`sqlite:${path}`)]) {
    await expect(store.commit([create("a")])).rejects.toMatchObject(refused);
  }
  expect(readFileSync(path).equals(before)).toBe(true);
});

test("a path that holds something else is refused and left alone", async () => {
  const path = newPath();
  writeFileSync(path, "notes, not a database");
  const problems = { [path]: /not a sound SQLite/, [dir]: /writable file/, [`${path}/below.db`]: /writable file/ };
  for (const [target, problem] of Object.entries(problems)) {
    const { store } = await open(`sqlite:${target}`);
    await expect(store.ping()).rejects.toMatchObject(failure("failed_precondition", problem));
  }
  expect(readFileSync(path, "utf8")).toBe("notes, not a database");
});

test("a database that cannot grow refuses the whole commit, and reuses the space of deleted records", async () => {
  const { client, batons } = observed(newPath());
  const { store } = await open(client);
  batons().pragma("max_page_count = 400");
  const large = (key: string) => create(key, { list: "l", attachments: { payload: Buffer.alloc(1_000_000) } });
  let held = large("first");
  await apply(store, held);
  await expect(store.commit([create("small"), large("b")])).rejects.toMatchObject(
    failure("resource_exhausted", /room/),
  );
  expect(await versionsOf(store, "small")).toEqual([undefined]);
  for (const key of "bcde") {
    await apply(store, remove(held));
    await apply(store, (held = large(key)));
  }
  expect(await store.count("")).toEqual(new Map([["l", 1]]));
});

test("on the user's own database, only createWithin joins the user's transaction", async () => {
  const db = connect(newPath()).defaultSafeIntegers().exec("CREATE TABLE records (note TEXT)");
  const { store, broker, close } = await open(db);
  const message = { queue: "q", priority: 0, body: "in" };
  await broker.publish([message]);
  db.exec("BEGIN; INSERT INTO records VALUES ('mine')");
  expect(await store.createWithin?.(db, [{ ...create("in"), message }], ["hint"])).toEqual(["applied"]);
  const outside = store.commit([create("out", { version: "v" })]);
  db.exec("ROLLBACK");
  expect(await outside).toEqual(["applied"]);
  expect(await versionsOf(store, "in", "out")).toEqual([undefined, "v"]);
  expect(await broker.depth([message])).toEqual([1]);
  await close();
  expect(db.prepare("SELECT * FROM records").all()).toEqual([]);
});

test("refuses a database in memory, a connection outside a transaction, and a transaction on another file", async () => {
  await expect(open(connect(":memory:"))).rejects.toMatchObject(failure("invalid_argument", /in a file/));
  const path = newPath();
  const { store } = await open(`sqlite:${path}`);
  const within = (db: unknown) => store.createWithin?.(db, [create("a")], []);
  await expect(within(connect(path))).rejects.toMatchObject(failure("invalid_argument", /BEGIN/));
  await expect(within(connect(newPath()).exec("BEGIN"))).rejects.toMatchObject(failure("invalid_argument", /own file/));
});

test("says how to mend a driver that was built for something else", () => {
  const nativeBinding = join(dir, "other.node");
  writeFileSync(nativeBinding, "not a library");
  const load = () => {
    try {
      return new Database(":memory:", { nativeBinding });
    } catch (error) {
      throw explain("SQLite", error);
    }
  };
  expect(load).toThrow('run "npm rebuild better-sqlite3"');
});
