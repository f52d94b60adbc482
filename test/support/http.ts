import { execFileSync } from "node:child_process";
import { request } from "node:http";
import { onTestFinished } from "vitest";
import { openApi } from "../../src/client/open.js";
import { serveHttp } from "../../src/http/index.js";
import { recordingLogger } from "./batons.js";

/** Sends exactly the path and headers that it is given, which `fetch` does not. */
export function rawRequest(url, path, { method = "GET", headers = {}, body, send = request, ...more } = {}) {
  return new Promise((resolve, reject) => {
    const sent = send(url, { path, method, headers, agent: false, ...more }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const json = response.headers["content-type"] === "application/json" && text ? JSON.parse(text) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text, json });
      sent.destroy();
    });
    sent.on("error", reject).end(body);
  });
}

/** `call("POST /tasks", body)`. A body that is text is sent as it is. */
export function apiClient(url, { key, base = "" } = {}) {
  const authorization = key ? { authorization: `Bearer ${key}` } : {};
  const call = (line, body, headers) => {
    const [method, path] = line.split(" ");
    return rawRequest(url, `${base}/api/v1${path}`, {
      method,
      headers: { ...authorization, ...(body === undefined ? {} : { "content-type": "application/json" }), ...headers },
      body: typeof body === "object" && !Buffer.isBuffer(body) ? JSON.stringify(body) : body,
    });
  };
  /** Opens a stream of server-sent events. `next` gives `undefined` at its end. */
  const stream = async (path) => {
    const leave = new AbortController();
    onTestFinished(() => leave.abort());
    const response = await fetch(`${url}${base}/api/v1${path}`, { headers: authorization, signal: leave.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unread = "";
    const next = async () => {
      while (!unread.includes("\n\n")) {
        const { value, done } = await reader.read();
        if (done) return undefined;
        unread += value;
      }
      const [block] = unread.split("\n\n", 1);
      unread = unread.slice(block.length + 2);
      if (block === ":") return next();
      const text = [...block.matchAll(/^data: (.*)$/gm)].map(([, line]) => line).join("\n");
      return { event: /^event: (.*)/.exec(block)[1], text, data: JSON.parse(text) };
    };
    return { status: response.status, next, leave: () => leave.abort() };
  };
  return { call, stream };
}

/** An engine in memory behind an HTTP server. Both are closed when the test ends. */
export async function startHttp({ backend = "memory:", around = (api) => api, ...options } = {}) {
  const logger = recordingLogger();
  const api = await openApi({ backend, logger });
  onTestFinished(() => api.close());
  const server = await serveHttp(around(api), { address: "127.0.0.1:0", logger, ...options });
  onTestFinished(() => server.close());
  return { api, server, logger, url: server.url, ...apiClient(server.url) };
}

/** A key and a certificate for localhost that is its own authority. */
export function selfSigned(name) {
  const request = "req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout -".split(" ");
  const names = ["-subj", `/CN=${name}`, "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"];
  const pem = execFileSync("openssl", [...request, ...names], { encoding: "utf8", stdio: "pipe" });
  const split = pem.indexOf("-----BEGIN CERTIFICATE");
  return { key: pem.slice(0, split), cert: pem.slice(split) };
}
