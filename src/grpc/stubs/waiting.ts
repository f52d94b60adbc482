// Calls that wait, and streams: how they end early, and how they carry on across a broken connection.
import type { WaitOptions } from "../../api/calls.js";
import type { Duration } from "../../gen/google/protobuf/duration.js";
import { hasCode } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Connection, Method, Received } from "../connection.js";
import { encodeDuration } from "../messages/scalars.js";

/** Gives a wait a signal, by which the connection knows not to let it finish when closing. */
const neverAborted = (): AbortSignal => new AbortController().signal;

/** A repeatable call with a wait. Ending the wait cancels the call and asks again, without one. */
export async function callAndWait<Request extends object, Response>(
  connection: Connection,
  method: Method<Request & { wait: Duration | undefined }, Response>,
  { request, wait = 0, signal }: WaitOptions & { readonly request: Request },
): Promise<Response> {
  if (wait !== 0 && !signal?.aborted) {
    const limited = Math.min(wait, LIMITS.wait);
    const started = performance.now();
    const remaining = (): number => limited - Math.min(Math.floor(performance.now() - started), Math.max(limited, 0));
    try {
      return await connection.call(method, () => ({ ...request, wait: encodeDuration(remaining(), "wait") }), {
        repeatable: true,
        extraTime: Math.max(limited, 0),
        signal: signal ?? neverAborted(),
      });
    } catch (error) {
      if (!signal?.aborted) throw error;
    }
  }
  return connection.call(method, { ...request, wait: undefined }, { repeatable: true });
}

/** A stream that is opened again whenever it breaks, until opening it fails. */
export async function* follow<Request, Response>(
  connection: Connection,
  method: Method<Request, Response>,
  { request, signal }: { readonly request: Request; readonly signal: AbortSignal | undefined },
): AsyncGenerator<Received<Response>> {
  for (;;) {
    let opened = false;
    try {
      for await (const received of connection.stream(method, request, signal ?? neverAborted())) {
        opened = true;
        yield received;
      }
      return;
    } catch (error) {
      if (!opened || !hasCode(error, "unavailable")) throw error;
    }
  }
}
