import { afterAll, beforeAll } from "vitest";
import { prefixOf } from "../../../src/backends/sql/dialect.js";
import { hasBackend } from "../../support/backends.js";
import { startMysql, startPostgres } from "../../support/databases.js";
import type { TestServer } from "../../support/servers.js";

const ALL = [
  {
    name: "postgres",
    start: startPostgres,
    table: (namespace: string, table: string) => `"${prefixOf(namespace)}".${table}`,
    /** A user who can log in, and do nothing else. */
    createUser: (user: string, password: string) => [`CREATE ROLE ${user} LOGIN PASSWORD '${password}'`],
    lossy: { args: ["--fsync=off"], warning: /fsync = off/ },
    tls: (cert: string, key: string) => ["--ssl=on", `--ssl_cert_file=${cert}`, `--ssl_key_file=${key}`],
  },
  {
    name: "mysql",
    start: startMysql,
    table: (namespace: string, table: string) => `\`${prefixOf(namespace)}_${table}\``,
    createUser: (user: string, password: string) => [
      `CREATE USER ${user} IDENTIFIED BY '${password}'`,
      `GRANT SELECT ON app.* TO ${user}`,
    ],
    lossy: { args: ["--innodb-flush-log-at-trx-commit=2"], warning: /innodb_flush_log_at_trx_commit = 2/ },
    tls: (cert: string, key: string) => [`--ssl-cert=${cert}`, `--ssl-key=${key}`],
  },
];

export const dialects = ALL.filter(({ name }) => hasBackend(name));

/** One server for the tests of a `describe`. */
export function serverOfSuite(start: () => Promise<TestServer>): () => TestServer {
  let server: TestServer;
  beforeAll(async () => void (server = await start()));
  afterAll(() => server.stop());
  return () => server;
}

export function loggingInAs(url: string, user: string, password: string): string {
  const login = url.replace(/\/\/\w+@/, `//${user}:${encodeURIComponent(password)}@`);
  return url.startsWith("mysql:") ? `${login}?allowPublicKeyRetrieval=true` : login;
}

export const quiet = { debug() {}, info() {}, warn() {}, error() {} };
