import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, startServe, startWorker } from "../support/processes.js";
import { startNats } from "../support/servers.js";
import { apiForTest, outputOf, redisForTest, startExample } from "./programs.js";

test("a schedule from Python starts a chain through three languages on NATS and Redis, and Go reads the result", async () => {
  const nats = await startNats();
  onTestFinished(() => nats.stop());
  const redis = await redisForTest();
  const { address } = await startServe(["--broker", nats.url, "--store", redis.url]);
  const env = { BATON_SERVER: address };
  const typescript = await startWorker(join(ROOT, "examples/polyglot/handlers.ts"), ["--server", address]);
  const others = ["python", "go"].map((language) => startExample(language, ["worker"], env));

  const scheduled = await outputOf(startExample("python", ["schedule", "* * * * * *", "Été, hiver, été"], env));
  expect(scheduled).toBe("top-word: Every second");
  expect(await outputOf(startExample("go", ["latest", "top-word"], env))).toBe('"été"');

  const api = await apiForTest({ server: `grpc://${address}` });
  const [first] = (await api.getSchedule("top-word")).runs;
  const { steps } = await api.getChain(first.id, { wait: 60_000 });
  const tasks = await Promise.all(steps.map(({ tasks: [{ id }] }) => api.getTask(id)));
  const workers = await Promise.all(others.map(async ({ waitFor }) => (await waitFor(/worker (\S+) is taking/))[1]));
  expect(tasks.map(({ workerId }) => workerId)).toEqual([typescript.id, ...workers]);
});
