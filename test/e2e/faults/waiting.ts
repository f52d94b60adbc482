import { describe } from "vitest";
import { complaints, scenario } from "../rig/deployment.js";
import { delayed, failingOnce, range, task } from "../rig/messages.js";

describe.concurrent("waiting", () => {
  const lease = 2000;

  scenario(
    "ten leases, to start, to retry or in a handler, multiplies no task",
    { on: "nats", lease },
    async ({ serve, work, ledger, expect }) => {
      const server = await serve({ working: true });
      await Promise.all([work(), work({ through: server })]);
      const wait = 10 * lease;
      const addedAt = Date.now();
      const ids = await server.client.addAll([
        task("quick", "delayed", delayed(wait)),
        task("quick", "retried", failingOnce(wait)),
        task("nap", wait),
      ]);

      expect(await server.client.allFinished(ids)).toMatchObject([
        { state: "SUCCEEDED", attempts: 1 },
        { state: "SUCCEEDED", attempts: 2 },
        { state: "SUCCEEDED", attempts: 1, errors: [] },
      ]);
      const [late, retried, long] = ids.map((id) => ledger.runs({ id }));
      expect([late.length, retried.length, long.length]).toEqual([1, 2, 1]);
      expect(late[0].at).toBeGreaterThanOrEqual(addedAt + wait);
      expect(retried[1].at).toBeGreaterThanOrEqual(retried[0].at + wait);
    },
  );

  scenario(
    "for a worker that has the handler is visible, quiet and free",
    { on: "redis" },
    async ({ serve, work, ledger, expect }) => {
      const server = await serve();
      const { client } = server;
      const ignorant = await work({ env: { WITHOUT_HANDLER: "double" } });
      const orphan = await client.add(task("double", 21, { maxRetries: 0 }));
      const others = await client.addAll(range(100).map((n) => task("quick", n)));
      expect(await client.allFinished(others)).toMatchObject(range(100).map((value) => ({ value })));

      await client.finished(await client.add(task("nap", 5000)));
      expect(await client.status(orphan)).toMatchObject({
        attempts: 0,
        errors: [{ kind: "NO_HANDLER", message: expect.stringContaining('"double"') }],
      });
      expect([...complaints(ignorant), ...complaints(server)].length).toBeLessThanOrEqual(2);

      await work({ through: server });
      expect(await client.finished(orphan)).toMatchObject({ value: 42, attempts: 1, errors: [] });
      expect(ledger.runs({ id: orphan })).toHaveLength(1);
    },
  );
});
