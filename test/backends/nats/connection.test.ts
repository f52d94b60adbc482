import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect } from "node:util";
import { connect, StorageType } from "nats";
import { describe, expect, onTestFinished, test } from "vitest";
import { openBackends } from "../../../src/backends/open.js";
import { eventually } from "../../../src/testing/conformance/subject.js";
import { apply, create, versionsOf } from "../../../src/testing/conformance/writes.js";
import { hasBackend } from "../../support/backends.js";
import { startProxy } from "../../support/proxy.js";
import { findProgram } from "../../support/server-process.js";
import { startNats } from "../../support/servers.js";
import { forTest, messagesIn, open, operate } from "./rig.js";

const refusal = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) as unknown });

test.each([
  ["nats://127.0.0.1/3", /has a path/],
  ["nats://127.0.0.1?replicas=9", /1 to 5 for replicas/],
  ["nats://127.0.0.1?tls=yes", /true, false for tls/],
  ["nats://127.0.0.1?replica=3", /unknown option/],
  ["nats://127.0.0.1?ca=missing.pem", /ca file that cannot be read/],
  ["nats://127.0.0.1?cert=package.json", /both cert and key/],
  ["nats://127.0.0.1?ca=package.json&tls=false", /tls=false/],
  ["nats://token@127.0.0.1?creds=package.json", /both a creds file and/],
])("refuses the URL %s", (url, message) => {
  expect(() => open(url)).toThrow(expect.objectContaining(refusal("invalid_argument", message)));
});

describe.runIf(hasBackend("nats"))("connecting", () => {
  const secret = "p@ss:w/rd%é";

  test.each([
    { kind: "password", args: ["--user", "me", "--pass", secret], user: "me:" },
    { kind: "token", args: ["--auth", secret], user: "" },
  ])("signs in with a percent-encoded $kind, and never shows a wrong one", async ({ args, user }) => {
    const { port } = await forTest(startNats({ args }));
    const signIn = (text: string) => open(`nats://${user}${encodeURIComponent(text)}@127.0.0.1:${String(port)}`).store;
    await apply(signIn(secret), create("a"));

    const error = await signIn("hunter2")
      .ping()
      .catch((thrown: unknown) => thrown);
    expect(error).toMatchObject(refusal("failed_precondition", new RegExp(`:${String(port)} refused the credentials`)));
    expect(inspect(error, { depth: null })).not.toContain("hunter2");
  });

  test("needs only the documented permissions", async () => {
    const publish = ["$JS.API.>", "$JS.ACK.>", "$KV.baton_test.>", "baton.test.>"];
    const subscribe = ["_INBOX.>", "$JS.EVENT.ADVISORY.STREAM.DELETED.*", "baton.test.>"];
    const users = [{ user: "me", password: "pw", permissions: { publish, subscribe } }];
    const { url } = await forTest(startNats({ config: `authorization { users: ${JSON.stringify(users)} }` }));
    const { store, broker } = open(url.replace("//", "//me:pw@"));
    await apply(store, create("a", { list: "l", attachments: { payload: Buffer.from("x") } }));
    expect(await store.count("")).toEqual(new Map([["l", 1]]));
    await broker.publish([{ queue: "q", priority: 0, body: "a" }]);
    await broker.acknowledge(await broker.receive({ queues: [{ name: "q", max: 1 }], max: 1, wait: 0 }));
    await expect.poll(() => broker.depth([{ queue: "q", priority: 0 }])).toEqual([0]);
  });

  test("names a permission that the user lacks", async () => {
    const config = `authorization { users: [{ user: me, password: pw, permissions: { publish: { deny: "$KV.>" } } }] }`;
    const { url } = await forTest(startNats({ config }));
    const { store } = open(url.replace("//", "//me:pw@"));
    await expect(store.commit([create("a")])).rejects.toMatchObject(
      refusal("failed_precondition", /denied publish on \$KV/),
    );
  });

  test.runIf(findProgram("openssl"))("speaks TLS with a private CA and a client certificate", async () => {
    const dir = mkdtempSync(join(tmpdir(), "baton-tls-"));
    onTestFinished(() => {
      rmSync(dir, { recursive: true });
    });
    const [cert, key] = [join(dir, "cert.pem"), join(dir, "key.pem")];
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test";
    const names = ["-addext", "subjectAltName=IP:127.0.0.1"];
    execFileSync("openssl", [...request.split(" "), ...names, "-out", cert, "-keyout", key], { stdio: "ignore" });
    const { url } = await forTest(
      startNats({ args: ["--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert] }),
    );

    const files = `?ca=${cert}&cert=${cert}&key=${key}`;
    await apply(open(url + files).store, create("a"));
    for (const wrong of [`${url}?tls=true`, url.replace("127.0.0.1", "localhost") + files]) {
      await expect(open(wrong).store.ping()).rejects.toMatchObject(refusal("failed_precondition", /TLS handshake/));
    }
  });

  test.each([
    { problem: "lacks TLS", query: "?tls=true", message: /does not offer TLS/ },
    { problem: "has JetStream off", args: ["--jetstream=false"], message: /start nats-server with -js/ },
    { problem: "takes only small messages", config: "max_payload: 64KB", message: /max_payload of 65536/ },
  ])("says so when the server $problem", async ({ query = "", message, ...options }) => {
    const { url } = await forTest(startNats(options));
    await expect(open(url + query).store.ping()).rejects.toMatchObject(refusal("failed_precondition", message));
  });

  test("refuses replicas that the server cannot keep safely, and makes no stream", async () => {
    const { url } = await forTest(startNats());
    const { store, broker } = open(`${url}?replicas=3`);
    for (const port of [store, broker]) await expect(port.ping()).rejects.toThrow(/replicas/);
    expect(await (await operate(url)).streams.names().next()).toEqual([]);
  });

  test("moves to another of its hosts, and waits for one that is not up yet", async () => {
    const server = await forTest(startNats());
    const [first, second] = await Promise.all([forTest(startProxy(server)), forTest(startProxy(server))]);
    first.cut();
    second.cut();
    const { store } = open(`${first.url},127.0.0.1:${String(second.port)}`);
    await expect(store.ping()).rejects.toMatchObject(refusal("unavailable", /^NATS at 127.+cannot be reached/));
    for (const [up, down] of [
      [first, second],
      [second, first],
    ] as const) {
      down.cut();
      up.heal();
      await expect.poll(() => up.connections()).toBe(1);
      await eventually(() => store.ping());
    }
  });

  test("uses a connection of the user's, and leaves it open with no subscription of ours", async () => {
    const { url } = await forTest(startNats());
    const own = await connect({ servers: url });
    onTestFinished(() => own.close());
    const { store, broker } = await openBackends({ broker: own, store: own });
    store.listen(() => undefined);
    await apply(store, create("a", { version: "v1" }));
    expect(await versionsOf(open(url, "baton").store, "a")).toEqual(["v1"]);
    await Promise.all([store.close(), broker.close()]);

    await own.flush();
    const { inMsgs } = own.stats();
    await open(url, "baton").store.hint(["unheard"]);
    own.publish("baton.baton.hints", "unheard");
    await own.flush();
    expect(own.stats().inMsgs).toBe(inMsgs);
  });

  test.each([
    { description: "Baton format 2", message: /format 2, newer than/ },
    { description: "orders", message: /that Baton did not make/ },
  ])("leaves alone streams marked $description", async ({ description, message }) => {
    const { url } = await forTest(startNats());
    const operator = await operate(url);
    await operator.streams.add({ name: "KV_baton_test", subjects: ["$KV.baton_test.>"], description });
    await operator.streams.add({ name: "baton_test_ready", subjects: ["baton.test.ready.>"], description });
    const { store, broker } = open(url);
    const refused = refusal("failed_precondition", message);
    await expect(store.commit([create("a")])).rejects.toMatchObject(refused);
    await expect(broker.publish([{ queue: "q", priority: 0, body: "a" }])).rejects.toMatchObject(refused);
    expect([await messagesIn(operator, "KV_baton_test"), await messagesIn(operator, "baton_test_ready")]).toEqual([
      0, 0,
    ]);
  });

  test("warns of a stream whose settings can lose tasks", async () => {
    const { url } = await forTest(startNats());
    const config = { name: "baton_test_ready", subjects: ["baton.test.ready.*.*"], description: "Baton format 1" };
    const risky = { storage: StorageType.Memory, max_age: 3600e9, max_msgs_per_subject: 1 };
    await (await operate(url)).streams.add({ ...config, ...risky });
    const { broker, warnings } = open(url);
    await broker.ping();
    expect(warnings).toEqual(
      [/in memory/, /max_age/, /discards old/, /limits the messages/].map((risk): unknown =>
        expect.stringMatching(risk),
      ),
    );
  });

  test("warns of a store on release 2.9, and of nothing else on a fresh server", async () => {
    const { url } = await forTest(startNats());
    const { store, broker, warnings } = open(url);
    await broker.ping();
    expect(warnings).toEqual([]);
    await store.ping();
    const client = await connect({ servers: url });
    onTestFinished(() => client.close());
    const isOld = client.info.version.startsWith("2.9.");
    expect(warnings).toEqual(isOld ? [expect.stringMatching(/2\.9 can lose a stored task/)] : []);
  });
});
