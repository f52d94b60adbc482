// The servers, connections and processes of one case, which all end with it.
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { connect } from "../../dist/src/index.js";

const path = (file) => fileURLToPath(new URL(file, import.meta.url));
const BATON = "../../dist/services/cli/main.js";

/** Each backend would be warned of for keeping nothing on disk. */
const ERRORS_ONLY = { debug() {}, info() {}, warn() {}, error: (fields, message) => console.error(message, fields) };

export class Site {
  #startBackend;
  #scale;
  #endings = [];

  constructor(startBackend, scale) {
    this.#startBackend = startBackend;
    this.#scale = scale;
  }

  sized(count) {
    return Math.ceil(count * this.#scale);
  }

  /** The URL of a new, empty backend. */
  async backend() {
    const server = await this.#startBackend();
    this.#endings.push(() => server.stop());
    return server.url;
  }

  /** A connection in this process, whose memory is never measured. */
  async connect(url) {
    const baton = await connect(url, { logger: ERRORS_ONLY });
    this.#endings.push(() => baton.close({ grace: 0 }));
    return baton;
  }

  /** `baton serve` in a process of its own. */
  async server(backend) {
    const server = this.program(BATON, [
      "serve",
      "--backend",
      backend,
      "--grpc",
      "127.0.0.1:0",
      "--http",
      "127.0.0.1:0",
    ]);
    const [, address] = await server.printed(/Serving gRPC on (\S+)\n/);
    return { ...server, address, url: `grpc://${address}` };
  }

  /** `baton worker` in a process of its own. */
  async worker(args) {
    const worker = this.program(BATON, ["worker", path("handlers.js"), "--http", "off", ...args]);
    await worker.printed(/is taking tasks/);
    return worker;
  }

  /** Runs a file in a process that has a gauge in it. */
  program(file, args) {
    const execArgv = ["--expose-gc", "--import", new URL("gauge.js", import.meta.url).href];
    const child = fork(path(file), args, { execArgv, silent: true });
    const output = { stdout: "", stderr: "" };
    child.stdout.on("data", (text) => (output.stdout += text));
    child.stderr.on("data", (text) => (output.stderr = (output.stderr + text).slice(-2000)));
    const closed = once(child, "close");
    const ended = () => closed.then(() => Promise.reject(new Error(`${file} ended: ${output.stderr}`)));
    this.#endings.push(() => (child.kill("SIGKILL"), closed));
    return {
      async printed(pattern) {
        while (!pattern.test(output.stdout)) await Promise.race([once(child.stdout, "data"), ended()]);
        return pattern.exec(output.stdout);
      },
      async gauge({ collect = false } = {}) {
        child.send({ collect }, () => undefined);
        const [reading] = await Promise.race([once(child, "message"), ended()]);
        return reading;
      },
    };
  }

  async close() {
    for (const end of this.#endings.reverse()) await end();
  }
}
