import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../src/index.js";
import { hasBackend } from "../support/backends.js";
import { BATON, scratchFolder, startProcess } from "../support/processes.js";
import { redisCommand } from "../support/redis-topologies.js";
import { startNats, startRedis } from "../support/servers.js";

const logger = { debug() {}, info() {}, warn() {}, error() {} };
const FULL = { code: "resource_exhausted", message: expect.stringMatching(/is full/) };
const batch = (size, bytes = 300) => Array.from({ length: size }, () => randomBytes(bytes).toString("base64"));

async function open(url) {
  const baton = await connect(url, { logger });
  onTestFinished(() => baton.close());
  return baton;
}

const counts = async (baton) => (await baton.api.listQueues())[0].counts;

/** Each handler tries an add, so that creates share their commits with claims and outcomes. */
async function expectToDrainAndRefuse(baton, backlog) {
  await expect(baton.add("job")).rejects.toMatchObject(FULL);
  const answers = new Set();
  const job = async () =>
    void answers.add(await baton.add("more", 0, { queue: "other" }).then(String, (error) => error.code));
  baton.work({ job }, { concurrency: 20 });
  await expect.poll(() => counts(baton)).toMatchObject({ succeeded: backlog, queued: 0, running: 0 });
  return [...answers];
}

test.runIf(hasBackend("redis"))("a full Redis refuses each new task by name, and drains", async () => {
  const server = await startRedis();
  onTestFinished(server.stop);
  const baton = await open(server.url);
  await baton.addMany("job", batch(300));
  await redisCommand(server, "CONFIG", "SET", "maxmemory", "1");
  expect(await expectToDrainAndRefuse(baton, 300)).toEqual(["resource_exhausted"]);

  await redisCommand(server, "CONFIG", "SET", "maxmemory", "0");
  await (await baton.add("job")).result();
});

test("SQLite that is down to its reserve refuses each new task by name, knows a duplicate, and drains", async () => {
  const url = `sqlite:${join(scratchFolder(), "baton.db")}`;
  const roomy = await open(url);
  const [{ id }] = await roomy.addMany("job", batch(300));
  await roomy.close();

  const baton = await open(`${url}?reserve=1000000000`);
  expect(await baton.add("job", 0, { id })).toMatchObject({ duplicate: true });
  expect(await expectToDrainAndRefuse(baton, 300)).toEqual(["resource_exhausted"]);
});

const NATS_LIMITS = [
  {
    limit: "its account's limit",
    config: "accounts { A { jetstream { max_file: 8M }, users: [{ user: a, password: a }] } }\nno_auth_user: a",
    query: "",
  },
  { limit: "a capacity named in the URL", config: "jetstream { max_file_store: 8M }", query: "?capacity=7" },
];

test.runIf(hasBackend("nats")).each(NATS_LIMITS)(
  "NATS that nears $limit refuses new tasks by name, knows a duplicate, and drains",
  async ({ config, query }) => {
    const server = await startNats({ config });
    onTestFinished(server.stop);
    const baton = await open(server.url + query);
    const { id } = await baton.add("job");
    const fill = async () => {
      for (;;) await baton.addMany("job", batch(10, 20_000));
    };
    await expect(fill()).rejects.toMatchObject({ ...FULL, message: expect.stringContaining("keeps to finish") });
    expect(await baton.addMany("job", batch(1, 500_000)).catch((error) => error)).toMatchObject(FULL);
    const again = await baton.add("job", batch(1, 500_000), { id });
    expect(again).toMatchObject({ duplicate: true });

    const { queued } = await counts(baton);
    baton.work({ job: () => "done" }, { concurrency: 20 });
    await expect.poll(() => counts(baton)).toMatchObject({ succeeded: queued, queued: 0, running: 0 });
    expect(await baton.api.purgeQueue("default", ["succeeded"])).toBe(queued);
    await expect.poll(() => baton.addMany("job", batch(1, 500_000))).toHaveLength(1);
  },
);

/** Runs a command with a disk of 32 MiB on the folder `$1`, which no other process sees. */
const ON_SMALL_DISK = ["-rm", "sh", "-c", 'mount -t tmpfs -o size=32m tmpfs "$1" && shift && exec "$@"', "sh"];
const hasSmallDisks = spawnSync("unshare", [...ON_SMALL_DISK, scratchFolder(), "true"]).status === 0;

test.runIf(hasSmallDisks)("SQLite that fills its disk drains, and takes tasks again once some are gone", async () => {
  const disk = scratchFolder();
  const serve = [process.execPath, BATON, "serve", "--backend", `sqlite:${join(disk, "baton.db")}`];
  const [, address] = await startProcess("unshare", [...ON_SMALL_DISK, disk, ...serve]).waitFor(/gRPC on (\S+)\n/);
  const baton = await open(`grpc://${address}`);
  const fill = async () => {
    for (;;) await baton.addMany("job", batch(10, 50_000));
  };
  await expect(fill()).rejects.toMatchObject(FULL);

  const { queued } = await counts(baton);
  baton.work({ job: () => "done" }, { concurrency: 200 });
  await expect.poll(() => counts(baton)).toMatchObject({ succeeded: queued, queued: 0, running: 0 });
  expect(await baton.api.purgeQueue("default", ["succeeded"])).toBe(queued);
  expect(await (await baton.add("job")).result()).toBe("done");
});
