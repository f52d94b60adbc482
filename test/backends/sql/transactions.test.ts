import Database from "better-sqlite3";
import mysql from "mysql2";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { openBackends } from "../../../src/backends/open.js";
import { Engine } from "../../../src/engine/engine.js";
import { Baton } from "../../../src/client/baton.js";
import { chain, connect, defineTask, type ConnectOptions } from "../../../src/index.js";
import { HOUR } from "../../../src/model/time.js";
import { times } from "../../../src/testing/conformance/subject.js";
import { backends, freshNamespace, hasBackend, type RunningBackend } from "../../support/backends.js";
import { connectSql, execute, type SqlClient } from "../../support/sql-clients.js";
import { failure } from "../opening.js";

const running = new Map<string, RunningBackend>();
beforeAll(async () => {
  await Promise.all(backends.map(async ({ name, start }) => running.set(name, await start())));
});
afterAll(async () => void (await Promise.all([...running.values()].map((backend) => backend.stop()))));
const urlOf = (name: string) => String(running.get(name)?.url);

async function client(url: string): Promise<SqlClient> {
  const opened = url.startsWith("sqlite:") ? sqliteClient(url.slice("sqlite:".length)) : await connectSql(url);
  onTestFinished(() => opened.close());
  return opened;
}

function sqliteClient(path: string): SqlClient {
  const connection = new Database(path);
  const query = async (sql: string) => {
    const statement = connection.prepare<[], Record<string, unknown>>(sql === "BEGIN" ? "BEGIN IMMEDIATE" : sql);
    if (statement.reader) return statement.all();
    statement.run();
    return [];
  };
  return { connection, query, close: async () => void connection.close() };
}

async function baton(options: ConnectOptions) {
  const connected = await connect(options);
  onTestFinished(() => connected.close());
  return connected;
}

const ship = defineTask<number, number>("ship");
const double = defineTask<number, number>("double");

const PAIRS = [
  ...["postgres", "mysql", "sqlite"].map((name) => ({ store: name, broker: name })),
  { store: "postgres", broker: "nats" },
  { store: "mysql", broker: "redis" },
  { store: "sqlite", broker: "redis" },
].filter(({ store, broker }) => hasBackend(store) && hasBackend(broker));

test.each(PAIRS)(
  "tasks and chains exist only if the transaction commits: $store store, $broker broker",
  async (pair) => {
    const options = { store: urlOf(pair.store), broker: urlOf(pair.broker), namespace: freshNamespace() };
    const [producer, consumer] = [await baton(options), await baton(options)];
    const [{ connection: transaction, query }, reader] = [await client(options.store), await client(options.store)];
    const orders = `orders_${pair.broker}`;
    await query(`CREATE TABLE ${orders} (id int)`);
    const shipped: number[] = [];
    const shipping = ship.handler(async (id) => {
      shipped.push(id);
      return (await reader.query(`SELECT id FROM ${orders} WHERE id = ${id}`)).length;
    });
    consumer.work([shipping, double.handler((n) => n * 2)], { concurrency: 1 });

    const order = async (id: number) => {
      await query("BEGIN");
      await query(`INSERT INTO ${orders} VALUES (${id})`);
      const [task, pipeline, [another]] = await Promise.all([
        producer.add(ship, id, { transaction }),
        producer.add(chain(ship, id).next(double), { transaction }),
        producer.addMany(ship, [id], { transaction }),
      ]);
      // SQLite has one writer, so nothing at all runs there until the transaction ends.
      if (pair.store !== "sqlite") expect(await (await producer.add(double, 1)).result()).toBe(2);
      expect(shipped).toEqual([]);
      await expect(consumer.api.getTask(task.id)).rejects.toMatchObject({ code: "not_found" });
      return [task, another, pipeline];
    };

    const undone = await order(1);
    await query("ROLLBACK");
    const kept = await order(2);
    await query("COMMIT");
    expect(await Promise.all(kept.map((handle) => handle.result()))).toEqual([1, 1, 2]);
    expect(shipped).toEqual([2, 2, 2]);
    for (const handle of undone) await expect(handle.status()).rejects.toMatchObject({ code: "not_found" });
  },
);

test.each(PAIRS.slice(0, 3))("a commit on $store wakes the engine that added, with no polling", async (pair) => {
  const options = { store: urlOf(pair.store), broker: urlOf(pair.broker), namespace: freshNamespace() };
  const sender = new Baton(await Engine.open({ ...(await openBackends(options)), pollInterval: HOUR }));
  onTestFinished(() => sender.close());
  const { connection: transaction, query } = await client(options.store);
  sender.work([double.handler((n) => n * 2)]);
  const adds = [() => sender.add(double, 4, { transaction }), () => sender.add(chain(double, 4), { transaction })];
  for (const add of adds) {
    await query("BEGIN");
    const handle = await add();
    await query("COMMIT");
    await expect.poll(() => handle.status()).toMatchObject({ state: "succeeded" });
  }
});

describe.each(["postgres", "mysql"].filter(hasBackend))("on %s", (name) => {
  test("an id that is taken, in the store or in the same transaction, is a duplicate and harms nothing", async () => {
    const producer = await baton({ backend: urlOf(name), namespace: freshNamespace() });
    const { connection: transaction, query } = await client(urlOf(name));
    await producer.add(double, 1, { id: "old" });
    await query("BEGIN");
    await producer.add(double, 2, { id: "new", transaction });
    const calls = ["old", "new", "newer"].map((id) => double.with(3, { id }));
    const handles = await producer.addMany([...calls, ...times(1100, () => double.with(0))], { transaction });
    await query("COMMIT");
    expect(handles.slice(0, 4).map(({ duplicate }) => duplicate)).toEqual([true, true, false, false]);
    producer.work([double.handler((n) => n * 2)], { concurrency: 100 });
    expect(await Promise.all(handles.slice(0, 3).map((handle) => handle.result()))).toEqual([2, 4, 6]);
    expect(await handles.at(-1)?.result()).toBe(0);
  });

  test("refuses a pool, and a connection outside a transaction, and stores nothing", async () => {
    const producer = await baton({ backend: urlOf(name), namespace: freshNamespace() });
    const pool =
      name === "mysql" ? mysql.createPool(urlOf(name)).promise() : new pg.Pool({ connectionString: urlOf(name) });
    onTestFinished(() => pool.end());
    for (const transaction of [pool, (await client(urlOf(name))).connection]) {
      const refusal = failure("invalid_argument", /not a pool, between its "BEGIN" and its "COMMIT"/);
      await expect(producer.add(double, 1, { id: "a", transaction })).rejects.toMatchObject(refusal);
    }
    await expect(producer.api.getTask("a")).rejects.toMatchObject({ code: "not_found" });
  });
});

test.runIf(hasBackend("postgres"))(
  "refuses a transaction on another Postgres database, and leaves it usable",
  async () => {
    const producer = await baton({ backend: urlOf("postgres"), namespace: freshNamespace() });
    await execute(urlOf("postgres"), "CREATE DATABASE postgres2");
    const { connection: transaction, query } = await client(`${urlOf("postgres")}2`);
    await query("BEGIN");
    const refusal = failure("invalid_argument", /store's own database, "postgres"/);
    await expect(producer.add(double, 1, { transaction })).rejects.toMatchObject(refusal);
    expect(await query("SELECT 1 AS one")).toEqual([{ one: 1 }]);
  },
);

test.runIf(hasBackend("mysql"))("joins the transaction of a mysql2 connection that takes callbacks", async () => {
  const producer = await baton({ backend: urlOf("mysql"), namespace: freshNamespace() });
  const transaction = mysql.createConnection({
    uri: urlOf("mysql"),
    namedPlaceholders: true,
    nestTables: true,
    typeCast: () => 0,
  });
  onTestFinished(() => transaction.promise().end());
  await transaction.promise().beginTransaction();
  const task = await producer.add(double, 4, { transaction });
  await transaction.promise().commit();
  producer.work([double.handler((n) => n * 2)]);
  expect(await task.result()).toBe(8);
});

test.each(["memory", "redis", "nats"].filter(hasBackend))("a %s store refuses a transaction", async (name) => {
  const producer = await baton({ backend: urlOf(name), namespace: freshNamespace() });
  const refusal = failure("invalid_argument", /transaction needs a Postgres, MySQL or SQLite store/);
  await expect(producer.add(double, 1, { id: "a", transaction: {} })).rejects.toMatchObject(refusal);
  await expect(producer.add(chain(double, 1).next(double), { transaction: {} })).rejects.toMatchObject(refusal);
  await expect(producer.api.getTask("a")).rejects.toMatchObject({ code: "not_found" });
});
