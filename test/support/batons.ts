import { onTestFinished } from "vitest";
import { openApi } from "../../src/client/open.js";
import { serveGrpc } from "../../src/grpc/server.js";
import { connect, type ConnectOptions } from "../../src/index.js";
import { createTestBaton, type TestOptions } from "../../src/testing/index.js";
import { defaultBackend } from "./default-backend.js";

type Options = Pick<ConnectOptions, "codec" | "logger">;
type Place = Pick<ConnectOptions, "backend" | "namespace">;

const IN_MEMORY: Place = { backend: "memory:" };

/** A logger that keeps its lines. */
export function recordingLogger() {
  const lines: { level: string; message: string; fields: object }[] = [];
  const at = (level: string) => (fields: object, message: string) => void lines.push({ level, message, fields });
  return { lines, debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** Each of these is closed when the test ends. */
async function batonOn(place: Place, options: Options = {}) {
  const baton = await connect({ ...place, logger: recordingLogger(), ...options });
  onTestFinished(() => baton.close({ grace: 0 }));
  return baton;
}

export const memoryBaton = (options?: Options) => batonOn(IN_MEMORY, options);

export async function testBaton(options?: TestOptions) {
  const baton = await createTestBaton(options);
  onTestFinished(() => baton.close({ grace: 0 }));
  return baton;
}

/** `stop` and `start` take the server away and bring it back on the same port. */
async function serverOn(place: Place) {
  const api = await openApi({ ...place, logger: recordingLogger() });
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

export const memoryServer = () => serverOn(IN_MEMORY);

/** The two ways in which the library reaches an engine, which is on the default backend. */
export const routes = [
  { route: "on the engine", open: (options?: Options) => batonOn(defaultBackend(), options) },
  { route: "through gRPC", open: async (options?: Options) => (await serverOn(defaultBackend())).connect(options) },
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
