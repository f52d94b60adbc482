import type { Client } from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { connect } from "../../../src/index.js";
import { times } from "../../../src/testing/conformance/subject.js";
import { apply, create, remove, update } from "../../../src/testing/conformance/writes.js";
import { freshNamespace, hasBackend } from "../../support/backends.js";
import { imitateCockroach, startPostgres } from "../../support/databases.js";
import { connectSql, execute } from "../../support/sql-clients.js";
import { open } from "../opening.js";
import { loggingInAs, serverOfSuite } from "./dialects.js";

describe.runIf(hasBackend("postgres"))("postgres", () => {
  const server = serverOfSuite(startPostgres);
  const sessionsOf = (application: string) =>
    execute(server().url, `SELECT pid, query FROM pg_stat_activity WHERE application_name = '${application}'`);
  const listenersOf = async (application: string) =>
    (await sessionsOf(application)).filter(({ query }) => String(query).startsWith("LISTEN"));

  test.each([1, 100])(
    "tasks on %i queues run though their notifications were lost, on few connections",
    async (count) => {
      const [{ url }, namespace] = [server(), freshNamespace()];
      const worker = await connect(`${url}?application_name=${namespace}`, { namespace });
      // It never notifies, so to the worker it is as if the connection that listens had gone silent.
      const producer = await connect(`${url}?listen=false`, { namespace });
      onTestFinished(async () => void (await Promise.all([worker.close(), producer.close()])));
      const queues = times(count, (index) => `q${index}`);
      const ran: unknown[] = [];
      worker.work({ note: (payload) => void ran.push(payload) }, { queues, concurrency: 10 });
      const addTen = () => Promise.all(times(10, (n) => producer.add("note", n, { queue: queues[(n * 11) % count] })));

      await expect.poll(() => listenersOf(namespace)).toHaveLength(1);
      const [{ pid }] = await listenersOf(namespace);
      await execute(url, `SELECT pg_terminate_backend(${pid}, 10000)`);
      await addTen();
      await expect.poll(() => ran).toHaveLength(10);
      await expect.poll(() => listenersOf(namespace)).toHaveLength(1);
      await addTen();
      await expect.poll(() => ran).toHaveLength(20);
      expect((await sessionsOf(namespace)).length).toBeLessThanOrEqual(6);
    },
  );

  test("a waiting receive finds a message that nobody announced", async () => {
    const namespace = freshNamespace();
    const { broker } = await open(`${server().url}?application_name=${namespace}`, { namespace });
    const waiting = broker.receive({ queues: [{ name: "q", max: 1 }], max: 1, wait: 600_000 });
    await broker.ping();
    await expect.poll(() => listenersOf(namespace)).toHaveLength(1);
    await execute(
      server().url,
      `INSERT INTO "baton_${namespace}".messages (queue, priority, body) VALUES ('q', 0, 'm')`,
    );
    expect(await waiting).toMatchObject([{ body: "m" }]);
  });

  test("notifies other processes of each queue that it fills", async () => {
    const namespace = freshNamespace();
    const { connection, query, close: hangUp } = await connectSql(server().url);
    onTestFinished(hangUp);
    const heard: unknown[] = [];
    (connection as Client).on("notification", ({ payload }) => heard.push(payload));
    await query(`LISTEN "baton_${namespace}"`);
    const { broker } = await open(server().url, { namespace });
    for (const queue of ["a", "b"]) await broker.publish([{ queue, priority: 0, body: "m" }]);
    await expect.poll(() => heard).toEqual(["61", "62"]);
  });

  test("plans that were made for empty tables still look up each key", async () => {
    const [{ url }, namespace] = [server(), freshNamespace()];
    const records = `"baton_${namespace}".records`;
    const { store, close } = await open(`${url}?connections=1`, { namespace });
    await store.ping();
    await execute(url, `ALTER TABLE ${records} SET (autovacuum_enabled = false)`, `VACUUM ANALYZE ${records}`);
    const cycle = async (key: string) => {
      const first = create(key, { list: "l", dueAt: 1 });
      const second = update(first);
      for (const write of [first, second, remove(second)]) await apply(store, write);
      await Promise.all([
        store.get([{ key }]),
        store.list([{ list: "l", limit: 1 }]),
        store.due({ until: 9, limit: 1 }),
      ]);
    };
    await cycle("early");
    await apply(store, ...times(1000, (index) => create(String(index), { list: "l", dueAt: 1 })));
    await cycle("late");
    await close();
    const statistics = async () =>
      (await execute(url, `SELECT * FROM pg_stat_user_tables WHERE relid = '${records}'::regclass`))[0];
    await expect.poll(statistics).toMatchObject({ n_tup_del: "2" });
    const { seq_tup_read, idx_tup_fetch } = await statistics();
    expect(Number(seq_tup_read) + Number(idx_tup_fetch)).toBeLessThan(50);
  });

  test("the owner of a ready-made schema needs no privilege on the database", async () => {
    const { url } = server();
    await execute(url, "CREATE ROLE tenant LOGIN PASSWORD 'p'", "CREATE SCHEMA baton_given AUTHORIZATION tenant");
    await apply((await open(loggingInAs(url, "tenant", "p"), { namespace: "given" })).store, create("a"));
  });

  test("on a server like CockroachDB, tasks run once through serialization failures, with no LISTEN", async () => {
    const [url, namespace] = [await imitateCockroach(server()), freshNamespace()];
    const baton = await connect(`${url}?application_name=${namespace}`, { namespace });
    onTestFinished(() => baton.close());
    const failing = ["records", "messages"].map(
      (table) => `CREATE TRIGGER clash AFTER INSERT OR UPDATE OR DELETE ON "baton_${namespace}".${table}
        FOR EACH STATEMENT EXECUTE FUNCTION public.clash()`,
    );
    await execute(
      url,
      "CREATE SEQUENCE public.statements",
      `CREATE FUNCTION public.clash() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
         IF nextval('public.statements') % 5 = 0 THEN RAISE serialization_failure; END IF;
         RETURN NULL;
       END $$`,
      ...failing,
    );
    const ran: unknown[] = [];
    baton.work({ note: (payload) => ran.push(payload) }, { concurrency: 5 });
    for (let n = 0; n < 10; n++) await (await baton.add("note", n)).result();
    expect(ran).toEqual(times(10, (n) => n));
    expect(Number((await execute(url, "SELECT last_value FROM public.statements"))[0].last_value)).toBeGreaterThan(30);
    expect(await listenersOf(namespace)).toEqual([]);
  });
});
