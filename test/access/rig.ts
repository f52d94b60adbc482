import { gateOf } from "../../src/access/gate.js";
import { connectGrpc } from "../../src/grpc/client.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { createKey, Keyring } from "../../src/http/index.js";
import { closing } from "../grpc/fixture.js";
import { apiClient, startHttp } from "../support/http.js";

/** One engine behind both transports, which take a key of each grant. `engine` itself is not guarded. */
export async function startGuarded(grants, options) {
  const made = Object.entries(grants).map(([name, grant]) => createKey({ name, ...grant }));
  const keys = new Keyring(made.map(({ entry }) => entry));
  const { api: engine, url, logger } = await startHttp({ keys, ...options });
  const gate = gateOf(engine, keys);
  const { address } = closing(await serveGrpc(engine, { address: "127.0.0.1:0", authorize: (key) => gate(key).api }));
  const using = (key) => ({
    key,
    grpc: closing(connectGrpc(`grpc://${address}`, { apiKey: key })),
    ...apiClient(url, { key }),
  });
  const as = (name) => using(made.find(({ entry }) => entry.name === name).key);
  return { engine, address, url, logger, keys, entries: made.map(({ entry }) => entry), as, using };
}

export const first = async (stream) => {
  for await (const item of stream) return item;
};

/** The code that a call is refused with, or "allowed". */
export const verdict = (call) =>
  call.then(
    () => "allowed",
    ({ code }) => code,
  );
