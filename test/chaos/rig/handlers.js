// Each call is noted in a file that Baton knows nothing of, and answers with a token that no other call has.
import { randomUUID } from "node:crypto";
import { openSync, writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

const ledger = openSync(process.env.LEDGER, "a");

function note({ taskId: id, attempt, tickAt }, inputs) {
  const token = randomUUID();
  writeSync(ledger, `${JSON.stringify({ id, attempt, token, at: Date.now(), tickAt: tickAt?.getTime(), inputs })}\n`);
  return token;
}

export default {
  async work({ lasts, fails }, context) {
    const token = note(context);
    if (lasts > 0) await setTimeout(lasts);
    if (fails && context.attempt === 1) throw new Error("the first attempt fails");
    return token;
  },
  async step(_payload, context) {
    const inputs = await context.inputs();
    return note(
      context,
      inputs.map(({ result }) => result),
    );
  },
  tick: (_payload, context) => note(context),
};
