// Private Postgres, PgBouncer, MariaDB and MySQL servers.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { findProgram, handOver, NOBODY, startServer, type TestServer } from "./server-process.js";
import { execute } from "./sql-clients.js";

const run = promisify(execFile);
const CACHE = fileURLToPath(new URL("../../node_modules/.cache/baton-databases", import.meta.url));

export interface DatabaseOptions {
  /** More command-line arguments, which override the defaults. */
  readonly args?: readonly string[];
}

function program(name: string): string {
  const path = findProgram(name);
  if (!path) throw new Error(`${name} is not installed`);
  return path;
}

/** Making a data folder takes seconds, so it is made once for each build of the server, and copied from then on. */
async function fromTemplate(server: string, dir: string, initialise: () => Promise<unknown>): Promise<void> {
  const template = join(CACHE, `${basename(server)}-${Math.floor(statSync(program(server)).mtimeMs)}`);
  if (existsSync(template)) return void (await run("cp", ["-R", `${template}/.`, dir]));
  await initialise();
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${template}-`);
  await run("cp", ["-R", `${dir}/.`, draft]);
  try {
    renameSync(draft, template);
  } catch {
    // Another test file was first.
    rmSync(draft, { recursive: true });
  }
}

function withPath(server: TestServer, user: string, database: string): TestServer {
  return { ...server, url: `${server.url.replace("//", `//${user}@`)}/${database}` };
}

/** Its URL logs in as the superuser, who alone needs no password. */
export async function startPostgres({ args = [] }: DatabaseOptions = {}): Promise<TestServer> {
  const settings = {
    listen_addresses: "127.0.0.1",
    unix_socket_directories: "",
    max_connections: 200,
    shared_buffers: "64MB",
    dynamic_shared_memory_type: "mmap",
    // After a crash the server would otherwise spend seconds on syncing each of its files.
    recovery_init_sync_method: "syncfs",
  };
  const server = await startServer({
    program: join(program("initdb"), "../postgres"),
    scheme: "postgres",
    ready: /database system is ready to accept connections/,
    shutdown: "INT",
    halt: "QUIT",
    unprivileged: true,
    async prepare(dir) {
      await fromTemplate("initdb", dir, () => {
        handOver(dir);
        const options = ["--username=postgres", "--encoding=UTF8", "--locale=C", "--auth=trust", "--no-sync"];
        return run(program("initdb"), [...options, dir], { ...NOBODY, cwd: "/" });
      });
      writeFileSync(join(dir, "pg_hba.conf"), "host all postgres all trust\nhost all all all scram-sha-256\n");
    },
    args: ({ port, dir }) => [
      ...["-D", dir, "-p", String(port)],
      ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`),
      ...args,
    ],
  });
  return withPath(server, "postgres", "postgres");
}

/**
 * Adds a database that calls itself CockroachDB, is serializable, and fails the functions that Baton must not need
 * there. Answers with its URL.
 */
export async function imitateCockroach({ url }: TestServer): Promise<string> {
  const imitation = url.replace(/\w+$/, "cockroach");
  await execute(
    url,
    "CREATE DATABASE cockroach",
    "ALTER DATABASE cockroach SET search_path = public, pg_catalog",
    "ALTER DATABASE cockroach SET default_transaction_isolation = serializable",
  );
  const missing = ["pg_notify(text, text)", "set_config(text, text, boolean)", "pg_advisory_xact_lock(bigint)"];
  await execute(
    imitation,
    "CREATE FUNCTION version() RETURNS text LANGUAGE sql AS $$ SELECT 'CockroachDB, imitated' $$",
    ...missing.map(
      (name) => `CREATE FUNCTION ${name} RETURNS text LANGUAGE plpgsql AS $$ BEGIN RAISE 'missing'; END $$`,
    ),
  );
  return imitation;
}

/** In transaction mode, with so few connections to Postgres that its clients keep swapping them. */
export async function startPgBouncer(postgres: TestServer): Promise<TestServer> {
  const server = await startServer({
    program: "pgbouncer",
    scheme: "postgres",
    ready: /process up/,
    unprivileged: true,
    args({ port, dir }) {
      const config = `
        [databases]
        postgres = host=127.0.0.1 port=${postgres.port} user=postgres
        [pgbouncer]
        listen_addr = 127.0.0.1
        listen_port = ${port}
        unix_socket_dir =
        auth_type = any
        pool_mode = transaction
        default_pool_size = 3
        server_round_robin = 1`;
      writeFileSync(join(dir, "pgbouncer.ini"), `${config.replace(/^ +/gm, "")}\n`, { mode: 0o644 });
      return [join(dir, "pgbouncer.ini")];
    },
  });
  return withPath(server, "postgres", "postgres");
}

/** MariaDB, unless TEST_MYSQLD gives the path of MySQL's own server. */
export const MYSQL_PROGRAM = process.env.TEST_MYSQLD ?? "mariadbd";

const MYSQL_FLAVOUR = process.env.TEST_MYSQLD
  ? {
      initialise: (common: string[]) => run(MYSQL_PROGRAM, [...common, "--initialize-insecure"]),
      settings: ["--innodb-redo-log-capacity=32M", "--mysqlx=0", "--auto-generate-certs=0"],
      // Its root may otherwise log in only through the socket.
      init: ["CREATE USER IF NOT EXISTS root@'127.0.0.1'", "GRANT ALL ON *.* TO root@'127.0.0.1' WITH GRANT OPTION"],
      extras: [],
    }
  : {
      initialise: (common: string[]) =>
        run(program("mariadb-install-db"), [...common, "--auth-root-authentication-method=normal", "--skip-test-db"]),
      settings: ["--innodb-log-file-size=32M"],
      init: [],
      extras: ["--debug-no-sync"],
    };

/** Its URL logs in as root, with no password. */
export async function startMysql({ args = [] }: DatabaseOptions = {}): Promise<TestServer> {
  const { initialise, settings, init, extras } = MYSQL_FLAVOUR;
  const common = (dir: string) => [
    "--no-defaults",
    `--datadir=${dir}`,
    ...(NOBODY ? ["--user=root"] : []),
    "--skip-name-resolve",
    ...settings,
  ];
  const server = await startServer({
    program: MYSQL_PROGRAM,
    scheme: "mysql",
    ready: /ready for connections/,
    async prepare(dir) {
      await fromTemplate(MYSQL_PROGRAM, dir, () => initialise(common(dir)));
      writeFileSync(join(dir, "init.sql"), [...init, "CREATE DATABASE IF NOT EXISTS app", ""].join(";\n"));
    },
    args: ({ port, dir }) => [
      ...common(dir),
      ...["--bind-address=127.0.0.1", `--port=${port}`, `--socket=${join(dir, "socket")}`, `--tmpdir=${dir}`],
      `--init-file=${join(dir, "init.sql")}`,
      // Each test makes tables, which is many times faster with these.
      ...["--innodb-file-per-table=0", "--innodb-stats-persistent=0", ...extras],
      ...args,
    ],
  });
  return withPath(server, "root", "app");
}
