import { Client, credentials, Metadata } from "@grpc/grpc-js";
import { onTestFinished } from "vitest";
import { openBackends } from "../../src/backends/open.js";
import { Engine } from "../../src/engine/engine.js";
import { connectGrpc } from "../../src/grpc/client.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { startProxy } from "../support/proxy.js";

export const bytes = (text) => Buffer.from(text);

/** Closes what it is given when the test ends, the latest first. */
export function closing(resource) {
  onTestFinished(() => (resource.stop ? resource.stop() : resource.close()));
  return resource;
}

/**
 * An engine behind a server, and a client of it. `calls` lists what the server asked of the engine, and `around` gives
 * methods that stand between the two.
 */
export async function startServed({ store = "memory:", broker = store, lease, around, client, ...server } = {}) {
  const engine = closing(await Engine.open({ ...(await openBackends({ store, broker })), lease }));
  const calls = [];
  const overrides = around?.(engine) ?? {};
  const observed = new Proxy(
    {},
    {
      get:
        (_, method) =>
        (...args) => {
          calls.push({ method, args });
          return (overrides[method] ?? engine[method]).apply(engine, args);
        },
    },
  );
  const served = closing(await serveGrpc(observed, { address: "127.0.0.1:0", ...server }));
  const { address } = served;
  const api = closing(connectGrpc(`grpc://${address}`, client));
  const callsOf = (name) => calls.filter(({ method }) => method === name).map(({ args }) => args);
  return { engine, server: served, address, api, callsOf };
}

/** A client whose connection can be cut or stalled. */
export async function throughProxy(address, options) {
  const proxy = closing(await startProxy({ port: Number(address.split(":")[1]) }));
  return { proxy, api: closing(connectGrpc(`grpc://127.0.0.1:${proxy.port}`, options)) };
}

/** A client with gRPC's default settings, as a program in another language would have. */
export function plainClient(address) {
  const client = closing(new Client(address, credentials.createInsecure(), { "grpc.use_local_subchannel_pool": 1 }));
  const parts = (method, request) => [method.path, method.requestSerialize, method.responseDeserialize, request];
  return {
    call(method, request, { within } = {}) {
      let call;
      const answer = new Promise((resolve, reject) => {
        const options = { deadline: within ? Date.now() + within : Infinity };
        call = client.makeUnaryRequest(...parts(method, request), new Metadata(), options, (error, response) =>
          error ? reject(error) : resolve(response),
        );
      });
      return Object.assign(answer, { cancel: () => call.cancel() });
    },
    stream: (method, request) => client.makeServerStreamRequest(...parts(method, request)).on("error", () => undefined),
  };
}

/** A message with the given fields, and every other at its zero value. */
export function message(type, fields = {}) {
  return { ...type.decode(new Uint8Array()), ...fields };
}

export async function claimOne(api, request = {}) {
  const { attempts } = await api.claimTasks({ workerId: "w", wait: 20_000, ...request });
  return attempts[0];
}

/** Bytes as text, so that a Buffer and a Uint8Array compare equal. */
export function comparable(value) {
  if (value instanceof Uint8Array) return `bytes:${Buffer.from(value).toString("hex")}`;
  if (Array.isArray(value)) return value.map(comparable);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, comparable(part)]));
}
