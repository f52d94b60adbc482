import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** Left out of `npm test`, which stays under five minutes on two cores. They start many processes, or wait out faults. */
const SLOW = [
  "test/{backends,bridges,cli,compatibility,dashboard,growth,simulation}/**/*.test.ts",
  "test/client/{docs,types}.test.ts",
  "test/project/{compose,start}.test.ts",
  "test/e2e/size.test.ts",
  "test/{grpc,worker}/{aborts,outages,sizes,threads,waiting}.test.ts",
];

/** Dozens of processes that hold short leases, which other tests would starve of CPU. They run last, and alone. */
const FAULTS = ["test/e2e/faults.test.ts"];

export default defineConfig({
  test: {
    // Tests spend much of their time waiting for a server.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    projects: [
      { extends: true, test: { name: "main", include: ["test/**/*.test.{ts,js}"], exclude: [...SLOW, ...FAULTS] } },
      { extends: true, test: { name: "slow", include: SLOW } },
      { extends: true, test: { name: "faults", include: FAULTS, sequence: { groupOrder: 1 } } },
    ],
  },
});
