import { onTestFinished } from "vitest";
import { openApi } from "../../src/client/open.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { connect, type ConnectOptions } from "../../src/index.js";
import { createTestBaton, type TestOptions } from "../../src/testing/index.js";

type Options = Pick<ConnectOptions, "codec" | "logger">;

/** A logger that keeps its lines. */
export function recordingLogger() {
  const lines: { level: string; message: string; fields: object }[] = [];
  const at = (level: string) => (fields: object, message: string) => void lines.push({ level, message, fields });
  return { lines, debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** Each of these is closed when the test ends. */
export async function memoryBaton(options: Options = {}) {
  const baton = await connect("memory:", { logger: recordingLogger(), ...options });
  onTestFinished(() => baton.close({ grace: 0 }));
  return baton;
}

export async function testBaton(options?: TestOptions) {
  const baton = await createTestBaton(options);
  onTestFinished(() => baton.close({ grace: 0 }));
  return baton;
}

/** A server on an engine in memory. `stop` and `start` take it away and bring it back on the same port. */
export async function memoryServer() {
  const api = await openApi({ backend: "memory:", logger: recordingLogger() });
  let server = await serveGrpc(api, { address: "127.0.0.1:0" });
  const { address } = server;
  onTestFinished(async () => {
    await server.close();
    await api.close();
  });
  return {
    api,
    address,
    stop: () => server.close(),
    start: async () => void (server = await serveGrpc(api, { address })),
    async connect(options: Options = {}) {
      const baton = await connect(`grpc://${address}`, { logger: recordingLogger(), ...options });
      onTestFinished(() => baton.close({ grace: 0 }));
      return baton;
    },
  };
}

/** The two ways in which the library reaches an engine. */
export const routes = [
  { route: "on the engine", open: memoryBaton },
  { route: "through gRPC", open: async (options?: Options) => (await memoryServer()).connect(options) },
];

/** A promise that the test settles. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

export async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}
