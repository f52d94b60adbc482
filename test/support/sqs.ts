import { buildApp } from "fauxqs";
import { freePort } from "./ports.js";

/** An answer that the emulator would never give by itself. */
export interface Reply {
  readonly status?: number;
  readonly body: object;
}

export interface SqsCall {
  readonly action: string;
  /** Changes to it reach the emulator. */
  readonly input: Record<string, unknown>;
}

/** An SQS emulator in this process, on loopback. Its URL has dummy credentials, so the SDK looks for none. */
export async function startSqs() {
  const app = buildApp({ logger: false });
  const calls: SqsCall[] = [];
  const faults = {
    /** Answers in place of the emulator, if it returns anything. */
    before: (_call: SqsCall): Reply | undefined => undefined,
    /** Fields to add to the emulator's answer. */
    after: (_call: SqsCall): object | undefined => undefined,
  };
  const callOf = new WeakMap<object, SqsCall>();
  app.addHook("preHandler", async (request, reply) => {
    const action = String(request.headers["x-amz-target"]).replace("AmazonSQS.", "");
    const call = { action, input: request.body as SqsCall["input"] };
    callOf.set(request, call);
    calls.push(call);
    const answer = faults.before(call);
    if (answer)
      await reply
        .code(answer.status ?? 200)
        .type("application/x-amz-json-1.0")
        .send(JSON.stringify(answer.body));
  });
  app.addHook("onSend", async (request, _reply, payload) => {
    const call = callOf.get(request);
    const more = call && faults.after(call);
    return more ? JSON.stringify({ ...JSON.parse(String(payload)), ...more }) : payload;
  });
  const port = await freePort();
  await app.listen({ host: "127.0.0.1", port });
  const endpoint = `http://127.0.0.1:${port}`;
  const stop = async () => void (await app.close());
  return { url: `sqs://dummy:dummy@us-east-1?endpoint=${endpoint}`, endpoint, port, calls, faults, stop };
}
