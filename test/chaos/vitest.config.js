import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/chaos/**/*.check.ts", "test/conformance/nats.test.ts", "test/backends/nats/kills.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    reporters: ["verbose"],
    disableConsoleIntercept: true,
  },
});
