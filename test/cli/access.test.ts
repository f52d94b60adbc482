import { readFileSync, statSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { apiClient, rawRequest, selfSigned } from "../support/http.js";
import { reapProcesses, runBaton, scratchFolder, startServe, startWorker } from "../support/processes.js";
import { HANDLERS } from "./session.js";

afterEach(reapProcesses);

test("a key is made, kept as a hash, used on both transports, and revoked without a restart", async () => {
  const file = join(scratchFolder(), "keys.json");
  const baton = (words, env) => runBaton(words.split(" "), { env: { BATON_KEYS: file, ...env } });
  const key = (await baton("key create app --role producer --queues a,b")).stdout.trim();
  expect([readFileSync(file, "utf8").includes(key), statSync(file).mode & 0o777]).toEqual([false, 0o600]);

  const server = await startServe(["--backend", "memory:", "--keys", file]);
  const [allowed, anonymous, twice, listed] = await Promise.all([
    baton(`add job -q a --server ${server.address}`, { BATON_API_KEY: key }),
    baton(`add job -q a --server ${server.address}`),
    baton("key create app --role admin"),
    baton("key list"),
  ]);
  expect([allowed.code, anonymous.code, twice.code]).toEqual([0, 5, 5]);
  expect(listed.stdout).toMatch(/^app +producer +a, b$/m);

  const status = async () => (await apiClient(server.url, { key }).call("GET /me")).status;
  const sound = readFileSync(file);
  writeFileSync(file, '{"keys": [');
  await server.waitFor(/the keys stay as they were/);
  expect(await status()).toBe(200);
  writeFileSync(file, sound);
  await baton("key revoke app");
  await expect.poll(status, { timeout: 20_000 }).toBe(401);
  expect((await server.stop()).stderr).not.toContain(key);
});

test("an address beyond loopback, or an empty certificate file, is refused before anything listens", async () => {
  const empty = join(scratchFolder(), "empty.pem");
  writeFileSync(empty, "");
  const cases = [
    ["serve --grpc 0.0.0.0:0", "--grpc 0.0.0.0:0 is open to other machines"],
    ["worker none.js --http [::]:0", "--http [::]:0 is open to other machines"],
    [`serve --tls-client-ca ${empty}`, "is not a PEM file"],
  ];
  // Should a check be missing, the backend is refused next, so nothing is ever bound.
  const exits = await Promise.all(cases.map(([words]) => runBaton([...words.split(" "), "--backend", "none://"])));
  expect(exits).toMatchObject(
    cases.map(([, words]) => ({ code: 2, stdout: "", stderr: expect.stringContaining(words) })),
  );
});

test("with mutual TLS both transports admit only a client with a trusted certificate", async () => {
  const cwd = scratchFolder();
  const pems = { server: selfSigned("server"), client: selfSigned("client"), stranger: selfSigned("stranger") };
  for (const [name, { cert, key }] of Object.entries(pems)) writeFileSync(join(cwd, `${name}.pem`), key + cert);
  const flags = "--backend memory: --tls-cert server.pem --tls-key server.pem --tls-client-ca client.pem";
  const { address, url } = await startServe(flags.split(" "), { cwd });

  const overGrpc = async (name) =>
    (
      await runBaton(
        `list --server ${address} --tls-ca server.pem --tls-client-cert ${name}.pem --tls-client-key ${name}.pem`.split(
          " ",
        ),
        { cwd },
      )
    ).code;
  const overHttp = (identity) =>
    rawRequest(url, "/api/v1/me", { send: request, ca: pems.server.cert, ...identity }).then(
      ({ status }) => status,
      () => "refused",
    );
  expect(await Promise.all([overGrpc("client"), overGrpc("stranger")])).toEqual([0, 4]);
  expect(await Promise.all([pems.client, pems.stranger, {}].map(overHttp))).toEqual([200, "refused", "refused"]);
});

test("a worker serves the API and its own metrics, and a server can do without HTTP", async () => {
  const server = await startServe(["--backend", "memory:", "--http", "off"]);
  const worker = await startWorker(HANDLERS, ["--server", server.address, "--http", "127.0.0.1:0"]);
  const [, url] = await worker.waitFor(/Serving HTTP on (\S+)/);
  const { call } = apiClient(url);
  await call("POST /tasks", { id: "t", name: "double", payload: 4 });
  expect((await call("GET /tasks/t?wait=20s")).json.result).toBe(8);
  expect((await rawRequest(url, "/metrics")).text).toContain(
    'baton_attempts_total{queue="default",task="double",ending="succeeded"} 1',
  );
  expect((await worker.stop()).code).toBe(0);
  expect((await server.stop()).stdout).not.toContain("HTTP");
});
