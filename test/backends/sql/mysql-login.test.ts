import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startMysql } from "../../support/databases.js";
import { execute } from "../../support/sql-clients.js";
import { failure, open } from "../opening.js";
import { serverOfSuite } from "./dialects.js";

// MariaDB has no such login. MySQL asks for the whole password until a user has logged in once.
describe.runIf(process.env.TEST_MYSQLD)("a first login to mysql without TLS", () => {
  const server = serverOfSuite(startMysql);

  async function logIn(user: string, options: string): Promise<number | undefined> {
    await execute(server().url, `CREATE USER ${user} IDENTIFIED BY 'secret'`, `GRANT ALL ON app.* TO ${user}`);
    const { store } = await open(server().url.replace("root@", `${user}:secret@`) + options);
    return store.ping();
  }

  test("is refused, with the ways to allow it", async () => {
    const advice = /set sslmode, serverPublicKey or allowPublicKeyRetrieval/;
    await expect(logIn("plain", "")).rejects.toMatchObject(failure("failed_precondition", advice));
  });

  test("works with the server's public key, given or asked for", async () => {
    const key = join(server().dir, "public_key.pem");
    await expect(logIn("given", `?serverPublicKey=${key}`)).resolves.toBeTypeOf("number");
    await expect(logIn("asked", "?allowPublicKeyRetrieval=true")).resolves.toBeTypeOf("number");
  });
});
