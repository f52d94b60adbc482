import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, startProcess, startServe } from "../support/processes.js";
import { apiForTest, outputOf, text } from "./programs.js";

test("the worker protocol's walk-through runs a task with buf curl, by reflection alone", async () => {
  const { address } = await startServe();
  const page = readFileSync(join(ROOT, "docs/worker-protocol.md"), "utf8");
  const script = [...page.matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) => block).join("");
  const env = { BATON_SERVER: address, PATH: join(ROOT, "node_modules/.bin") + delimiter + process.env.PATH };

  // It runs in an empty folder, where there are no proto files to find.
  const output = await outputOf(startProcess("sh", ["-eu", "-c", script], { env }));
  expect(output).toContain("baton.v1.WorkerService/ClaimTasks");
  expect(output).toContain('"state": "TASK_STATE_SUCCEEDED"');
  const task = await (await apiForTest({ server: `grpc://${address}` })).getTask("first");
  expect(task).toMatchObject({ state: "succeeded", workerId: "by-hand", progress: { fraction: 0.5 } });
  expect(text(task.result)).toBe("9");
});
