// JavaScript, since the compiler would catch these. A misspelt guard must not leave a server open.
import { expect, test } from "vitest";
import { createHttpHandler, createKey, Keyring, serveHttp } from "../../src/http/index.js";
import { connect } from "../../src/index.js";
import { Metrics } from "../../src/telemetry/metrics.js";
import { memoryBaton } from "../support/batons.js";

const address = "127.0.0.1:0";
const grant = { name: "mailer", role: "worker" };

test.each([
  ["key", (baton) => createHttpHandler(baton, { key: new Keyring([]) })],
  ["keyring", (baton) => serveHttp(baton, { address, keyring: new Keyring([]) })],
  ["tls.ca", (baton) => serveHttp(baton, { address, tls: { cert: "", key: "", ca: "" } })],
  ["tls.rootCa", () => connect("grpcs://127.0.0.1:1", { tls: { rootCa: "" } })],
  ["queue", () => createKey({ ...grant, queue: "mail" })],
  ["keys[0].queue", () => new Keyring([{ ...createKey(grant).entry, queue: "mail" }])],
  ["register", () => new Metrics({ register: {} })],
  ["timeout", (baton) => baton.close({ timeout: 0 })],
  ["force", (baton) => baton.work({ job: () => {} }).close({ force: true })],
  ["clock", (baton) => baton.work({ job: () => {} }, { clock: {} })],
  ["rateLimit.burst", (baton) => baton.queues.update("mail", { rateLimit: { count: 1, period: "1s", burst: 5 } })],
  ["autoPause.probes", (baton) => baton.queues.update("mail", { autoPause: { failures: 1, rest: "1s", probes: 5 } })],
  ["abort", (baton) => baton.queues.watch("mail", { abort: AbortSignal.abort() })],
  ["wait", (baton) => baton.tasks.handle("id").watch({ wait: 0 }).next()],
])("the unknown option %s is refused by name", async (field, use) => {
  await expect(memoryBaton().then(use)).rejects.toMatchObject({ code: "invalid_argument", field });
});
