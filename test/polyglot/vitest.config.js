import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/polyglot/*.check.ts"],
    testTimeout: 5 * 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 120_000, interval: 50 } },
  },
});
