import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import mysql from "mysql2";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { connect } from "../../../src/index.js";
import { apply, create, versionsOf } from "../../../src/testing/conformance/writes.js";
import { freshNamespace } from "../../support/backends.js";
import { handOver } from "../../support/server-process.js";
import { execute } from "../../support/sql-clients.js";
import { failure, forThisTest, open } from "../opening.js";
import { dialects, loggingInAs, serverOfSuite } from "./dialects.js";

const PASSWORD = "s3cret/p@ss";

function selfSigned() {
  const dir = mkdtempSync(join(tmpdir(), "baton-tls-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const [cert, key] = [join(dir, "cert.pem"), join(dir, "key.pem")];
  const subject = ["-subj", "/CN=database.test", "-days", "1"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", ...subject, "-out", cert, "-keyout", key], {
    stdio: "ignore",
  });
  handOver(dir);
  return { cert, key };
}

describe.each(dialects)("$name", ({ name, start, table, createUser, lossy, tls }) => {
  const server = serverOfSuite(start);

  test("ten instances create the tables at once, beside the user's own of the same names", async () => {
    const { url } = server();
    await execute(url, "CREATE TABLE records (mine int)", "INSERT INTO records VALUES (7)");
    const stores = await Promise.all(Array.from({ length: 10 }, async () => (await open(url)).store));
    await Promise.all(stores.map((store, index) => apply(store, create(String(index), { list: "l" }))));
    expect(await stores[0].count("")).toEqual(new Map([["l", 10]]));
    expect(await execute(url, `SELECT count(*) = 1 AS once FROM ${table("baton", "format")}`)).toEqual([
      { once: name === "mysql" ? 1 : true },
    ]);
    expect(await execute(url, "SELECT * FROM records")).toEqual([{ mine: 7 }]);
  });

  test("a newer format is refused by name and left untouched, also by a store that was already open", async () => {
    const [{ url }, namespace] = [server(), freshNamespace()];
    const { store } = await open(url, { namespace });
    await apply(store, create("a"));
    await execute(url, `UPDATE ${table(namespace, "format")} SET version = 2`);
    const contents = () => execute(url, `SELECT * FROM ${table(namespace, "records")}`);
    const before = await contents();
    const refusal = failure("failed_precondition", new RegExp(`"${namespace}" in format 2.*upgrade Baton`));
    await expect(connect(url, { namespace })).rejects.toMatchObject(refusal);
    await expect(store.ping()).rejects.toMatchObject(refusal);
    await expect(store.commit([create("b")])).rejects.toMatchObject(refusal);
    expect(await contents()).toEqual(before);
  });

  test("a wrong password, a missing privilege and a missing database each get one line, with no password", async () => {
    const { url } = server();
    await execute(url, ...createUser("visitor", PASSWORD));
    const attempts = [
      [loggingInAs(url, "visitor", "s3cret-but-wrong"), /refused the login/],
      [url.replace(/\/\/\w+@/, "//visitor@"), /refused the login/],
      [loggingInAs(url, "visitor", PASSWORD), /denies this user a privilege/],
      [`${url}_absent`, /has no such database/],
    ] as const;
    for (const [target, problem] of attempts) {
      const error = await connect(target, { namespace: freshNamespace() }).catch((thrown: Error) => thrown);
      expect(error).toMatchObject(failure("failed_precondition", problem));
      expect(String(error)).toContain(`127.0.0.1:${server().port}`);
      expect(String(error)).not.toContain("s3cret");
    }
  });

  test("a user who may only read and write rows works on tables that are there", async () => {
    const [{ url }, namespace] = [server(), freshNamespace()];
    await (await open(url, { namespace })).store.ping();
    const rights = "GRANT SELECT, INSERT, UPDATE, DELETE ON";
    const schema = `SCHEMA "baton_${namespace}" TO clerk`;
    const grants =
      name === "mysql"
        ? [`${rights} app.* TO clerk`]
        : [`GRANT USAGE ON ${schema}`, `${rights} ALL TABLES IN ${schema}`];
    await execute(url, ...createUser("clerk", PASSWORD), ...grants);
    const baton = await connect(loggingInAs(url, "clerk", PASSWORD), { namespace });
    onTestFinished(() => baton.close());
    baton.work({ echo: (payload) => payload });
    expect(await (await baton.add("echo", 1)).result()).toBe(1);
  });

  test("takes the user's pool, needs none of its connections, and leaves it open", async () => {
    const [{ url, port }, namespace] = [server(), freshNamespace()];
    const rights = name === "mysql" ? "GRANT ALL ON app.* TO pooled" : "GRANT CREATE ON DATABASE postgres TO pooled";
    await execute(url, ...createUser("pooled", PASSWORD), rights);
    const login = {
      host: "127.0.0.1",
      port,
      user: "pooled",
      password: PASSWORD,
      database: new URL(url).pathname.slice(1),
    };
    const callbacks = mysql.createPool({
      ...login,
      allowPublicKeyRetrieval: true,
      connectionLimit: 1,
      typeCast: () => null,
    });
    const pool = name === "mysql" ? callbacks.promise() : new pg.Pool({ ...login, max: 1 });
    onTestFinished(() => pool.end());
    const only = await ("getConnection" in pool ? pool.getConnection() : pool.connect());
    for (const target of name === "mysql" ? [pool, callbacks] : [pool]) {
      const baton = await connect(target, { namespace });
      baton.work({ echo: (payload) => payload });
      expect(await (await baton.add("echo", 1)).result()).toBe(1);
      await baton.close();
    }
    only.release();
    await expect((pool as pg.Pool).query("SELECT 1")).resolves.toBeDefined();
  });

  test("verifies the server's certificate as sslmode says, and warns of a setting that can lose tasks", async () => {
    const { cert, key } = selfSigned();
    const { url } = await forThisTest(start({ args: [...tls(cert, key), ...lossy.args] }));
    for (const options of ["sslmode=require", `sslmode=verify-ca&sslrootcert=${cert}`]) {
      const { store, warnings } = await open(`${url}?${options}`);
      await Promise.all([store.ping(), store.ping()]);
      expect(warnings).toEqual([expect.stringMatching(lossy.warning)]);
    }
    const refusal = failure("failed_precondition", /failed the TLS handshake/);
    const misnamed = `${url.replace("127.0.0.1", "localhost")}?sslmode=verify-full&sslrootcert=${cert}`;
    const unnamed = `${url}?sslmode=verify-full&sslrootcert=${cert}`;
    for (const target of [`${url}?sslmode=verify-ca`, misnamed, unnamed, `${server().url}?sslmode=require`]) {
      await expect((await open(target)).store.ping(), target).rejects.toMatchObject(refusal);
    }
  });

  test("refuses a URL that it would misread", async () => {
    const { url } = server();
    for (const bad of [`${url}?sslmod=require`, `${url}?connections=0`, url.replace("@", "@127.0.0.1,")]) {
      await expect(open(bad)).rejects.toMatchObject({ code: "invalid_argument" });
    }
    expect(await versionsOf((await open(`${url}?connections=1&poll=20&timeout=30000`)).store, "x")).toEqual([
      undefined,
    ]);
  });
});
