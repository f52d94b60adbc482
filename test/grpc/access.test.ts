import { expect, test } from "vitest";
import { connectGrpc } from "../../src/grpc/client.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { BatonError } from "../../src/model/errors.js";
import { selfSigned } from "../support/http.js";
import { closing, startServed } from "./fixture.js";

test("each call gets the API that its key allows, and health needs no key", async () => {
  const authorize = (key) => {
    if (key === "right") return engine;
    throw new BatonError("unauthenticated", `key: ${key}`);
  };
  const { engine, address, api: anonymous } = await startServed({ authorize });
  const [right, wrong] = ["right", "wrong"].map((apiKey) => closing(connectGrpc(`grpc://${address}`, { apiKey })));
  const { id } = await right.addTask({ name: "job" });
  await expect(wrong.getTask(id)).rejects.toMatchObject({ code: "unauthenticated", message: "key: wrong" });
  await expect(anonymous.watchTask(id)[Symbol.asyncIterator]().next()).rejects.toThrow("key: undefined");
  expect((await anonymous.checkHealth()).filter(({ problem }) => problem)).toEqual([]);
  expect(() => connectGrpc(`grpc://${address}`, { apiKey: "two\nlines" })).toThrow(/^apiKey must be/);
});

test("TLS admits a client that trusts the server, and mutual TLS only one that the server trusts", async () => {
  const [server, client, stranger] = ["server", "client", "stranger"].map(selfSigned);
  const oneWay = await startServed({ tls: server });
  const mutual = await startServed({ tls: { ...server, clientCa: client.cert } });
  const attempt = ({ address }, tls, timeout) =>
    closing(connectGrpc(`grpcs://${address}`, { tls, timeout }))
      .listQueues()
      .then(
        () => "admitted",
        ({ message }) => message,
      );
  const refused = expect.stringContaining("is unavailable");
  expect(
    await Promise.all([
      attempt(oneWay, { ca: server.cert }),
      attempt(oneWay, { ca: stranger.cert }),
      attempt(mutual, { ca: server.cert, ...client }),
      attempt(mutual, { ca: server.cert, ...stranger }),
      attempt(mutual, { ca: server.cert }),
    ]),
  ).toEqual(["admitted", expect.stringContaining("self-signed certificate"), "admitted", refused, refused]);
});

test("TLS settings that cannot work are refused at once", async () => {
  const { engine, address } = await startServed();
  const tls = { cert: selfSigned("a").cert, key: selfSigned("b").key };
  await expect(serveGrpc(engine, { address: "127.0.0.1:0", tls })).rejects.toMatchObject({ field: "tls" });
  expect(() => connectGrpc(`grpcs://${address}`, { tls: { ca: "ca.pem" } })).toThrow("contents of a PEM file");
  expect(() => connectGrpc(`grpc://${address}`, { tls: {} })).toThrow('start it with "grpcs://"');
});
