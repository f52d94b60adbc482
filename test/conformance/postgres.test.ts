import { isInstalled } from "../support/backends.js";
import { describeConformance } from "../support/conformance.js";
import { imitateCockroach, startPgBouncer, startPostgres } from "../support/databases.js";
import { begin } from "../support/sql-clients.js";

describeConformance("postgres", { publishing: true, begin });

describeConformance("postgres", {
  title: "postgres, on the paths for CockroachDB",
  publishing: true,
  begin,
  target: (url) => `${url}?poll=20`,
  async start() {
    const server = await startPostgres({ args: ["--fsync=off"] });
    return { ...server, url: await imitateCockroach(server) };
  },
});

if (isInstalled({ name: "PgBouncer", needs: { program: "pgbouncer", debian: "pgbouncer" } })) {
  describeConformance("postgres", {
    title: "postgres, through PgBouncer in transaction mode",
    publishing: true,
    begin,
    target: (url) => `${url}?poll=20`,
    async start() {
      const postgres = await startPostgres({ args: ["--fsync=off"] });
      const bouncer = await startPgBouncer(postgres);
      return { ...bouncer, stop: () => bouncer.stop().then(postgres.stop) };
    },
  });
}
