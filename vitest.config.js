import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** Left out of `npm test`, which stays under five minutes on two cores. They start many processes, or wait out faults. */
const SLOW = [
  "test/{backends,bridges,cli,compatibility,dashboard,growth,simulation}/**/*.test.ts",
  "test/client/{docs,types}.test.ts",
  "test/project/{compose,start}.test.ts",
  "test/e2e/size.test.ts",
  "test/worker/stores/*.test.ts",
  "test/{grpc,worker}/{aborts,outages,sizes,thread-pool,threads,waiting}.test.ts",
];

/**
 * These run last, one at a time. The first holds short leases in dozens of processes, which other tests would starve of
 * CPU. The second has NATS sync the disk some 40,000 times, which would hold up every other test's server.
 */
const FAULTS = ["test/e2e/faults.test.ts", "test/backends/nats/kills.test.ts"];

export default defineConfig({
  test: {
    // Tests spend much of their time waiting for a server.
    maxWorkers: availableParallelism() + 1,
    env: { TEST_FILES_IN_MEMORY: "1" },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    projects: [
      { extends: true, test: { name: "main", include: ["test/**/*.test.{ts,js}"], exclude: [...SLOW, ...FAULTS] } },
      { extends: true, test: { name: "slow", include: SLOW, exclude: FAULTS } },
      { extends: true, test: { name: "faults", include: FAULTS, maxWorkers: 1, sequence: { groupOrder: 1 } } },
    ],
  },
});
