// Each case is a workload, and the entrants that take turns at it. The first entrant is Baton.

const entrant = (label, system, server, more = {}) => ({ label, system, server, ...more });
const baton = (server, more) => entrant("Baton", "baton", server, more);
const bullmq = entrant("BullMQ", "bullmq", "redis");
const bee = entrant("Bee-Queue", "bee-queue", "redis");
const asynq = entrant("Asynq", "asynq", "redis");
const graphile = entrant("Graphile Worker", "graphile", "postgres");
const onRedis = [baton("redis"), bullmq, bee];
const withBullmq = [baton("redis"), bullmq];

const drain = (concurrency, count, more = {}) => ({ workload: "drain", concurrency, count, ...more });
const add = (width, count) => ({ workload: "add", width, count });
const sqlite = (synchronous, count) => ({
  name: `sqlite-${synchronous}`,
  title: `SQLite, drain at concurrency 100, synchronous=${synchronous}`,
  work: drain(100, count),
  entrants: [baton(`sqlite-${synchronous}`), entrant("plainjob", "plainjob", `sqlite-${synchronous}`)],
});

export const cases = [
  { name: "drain-100", title: "Redis, drain at concurrency 100", work: drain(100, 25_000), entrants: onRedis },
  { name: "drain-10", title: "Redis, drain at concurrency 10", work: drain(10, 10_000), entrants: onRedis },
  { name: "drain-1", title: "Redis, drain at concurrency 1", work: drain(1, 4000), entrants: onRedis },
  { name: "add-100", title: "Redis, adding with 100 in flight", work: add(100, 25_000), entrants: onRedis },
  {
    name: "add-batches",
    title: "Redis, adding in batches of 1,000",
    work: { workload: "addBatches", count: 25_000 },
    entrants: onRedis,
  },
  { name: "add-1", title: "Redis, adding one at a time", work: add(1, 5000), entrants: withBullmq },
  { name: "latency", title: "Redis, add to start", work: { workload: "latency", count: 1000 }, entrants: withBullmq },
  {
    name: "lateness",
    title: "Redis, lateness of delayed tasks",
    work: { workload: "latency", count: 200, delay: 500 },
    entrants: withBullmq,
  },
  {
    name: "chains",
    title: "Redis, five-step chains",
    work: { workload: "chains", count: 1500, concurrency: 100 },
    entrants: withBullmq,
  },
  {
    name: "memory",
    title: "Redis, memory for a finished task",
    work: { ...drain(100, 10_000), workload: "memory" },
    entrants: withBullmq,
  },
  {
    name: "mixed",
    title: "Redis, 30 queues, handlers of 0 to 50 ms, concurrency 600",
    work: drain(600, 15_000, { queues: 30, longestWait: 50 }),
    entrants: withBullmq,
  },
  {
    name: "10-kb",
    title: "Redis, drain of 10 kB payloads",
    work: drain(100, 4000, { bytes: 10_000 }),
    entrants: withBullmq,
  },
  {
    name: "1-mib",
    title: "Redis, drain of 1 MiB payloads",
    work: drain(10, 80, { bytes: 1 << 20 }),
    entrants: withBullmq,
  },
  {
    name: "asynq",
    title: "Redis, drain at concurrency 100, beside Go",
    work: drain(100, 15_000),
    entrants: [baton("redis"), asynq],
  },
  {
    name: "nats",
    title: "NATS, drain at concurrency 100 (BullMQ on Redis)",
    work: drain(100, 10_000),
    entrants: [baton("nats"), bullmq],
  },
  sqlite("full", 4000),
  sqlite("normal", 10_000),
  {
    name: "postgres-bullmq",
    title: "Postgres, drain at concurrency 100",
    work: drain(100, 4000),
    entrants: [baton("postgres"), entrant("BullMQ", "bullmq", "postgres")],
  },
  {
    name: "postgres-kept",
    title: "Postgres, drain, Baton alone keeping results",
    work: drain(100, 15_000),
    entrants: [baton("postgres"), graphile],
  },
  {
    name: "postgres-unkept",
    title: "Postgres, drain, retention 0",
    work: drain(100, 15_000),
    entrants: [baton("postgres", { retention: 0 }), graphile],
  },
  {
    name: "unary",
    title: "gRPC, unary AddTask with 100 in flight",
    work: add(100, 5000),
    entrants: [entrant("Baton", "grpc", "grpc"), entrant("Bare echo", "grpc", "echo")],
  },
  {
    name: "through-grpc",
    title: "Redis, drain through a gRPC server (BullMQ direct)",
    work: drain(100, 20_000),
    entrants: [baton("grpc"), bullmq],
  },
];
