import { stringify } from "../../../src/json/stringify.js";
import { BatonError, type ErrorCode } from "../../../src/model/errors.js";
import { SECOND } from "../../../src/model/time.js";
import { apiKey, keyWanted } from "../state/key.js";
import { quoteBodies } from "../text/json.js";

export interface Call {
  readonly method?: "POST" | "PATCH" | "DELETE";
  readonly query?: Readonly<Record<string, string | readonly string[] | undefined>>;
  readonly body?: object;
  readonly signal?: AbortSignal;
}

interface Refusal {
  readonly error?: { readonly code: ErrorCode; readonly message: string; readonly field?: string };
}

/** A change may cover any number of tasks, so only reading has a deadline. */
const READ_DEADLINE = 30 * SECOND;

export async function request<Answer>(path: string, call: Call = {}): Promise<Answer> {
  const signals = [call.signal ?? [], call.method ? [] : AbortSignal.timeout(READ_DEADLINE)].flat();
  const response = await send(path, { ...call, signal: AbortSignal.any(signals) });
  return JSON.parse(quoteBodies(await response.text()) || "{}") as Answer;
}

/** The data of each server-sent event of that name. Unlike `EventSource`, `fetch` can send a key. */
export async function* events<Data>(path: string, name: string, signal: AbortSignal): AsyncGenerator<Data> {
  const reader = (await send(path, { signal })).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const messages = (rest + chunk.value).split("\n\n");
    rest = messages.pop() ?? "";
    for (const lines of messages.map((message) => message.split("\n"))) {
      const data = lines.filter((line) => line.startsWith("data:")).map((line) => line.slice("data:".length));
      if (lines.includes(`event: ${name}`)) yield JSON.parse(data.join("\n")) as Data;
    }
  }
}

async function send(path: string, { method, query = {}, body, signal }: Call): Promise<Response> {
  const url = new URL(`api/v1/${path}`, location.href);
  // Behind a proxy's basic authentication the page's address may hold a password, which `fetch` refuses.
  [url.username, url.password] = ["", ""];
  for (const [name, values = []] of Object.entries(query)) {
    for (const value of [values].flat()) url.searchParams.append(name, value);
  }
  const key = apiKey.value;
  const headers = {
    ...(key !== undefined && { authorization: `Bearer ${key}` }),
    ...(body && { "content-type": "application/json" }),
  };
  const response = await fetch(url, { method, headers, body: body && stringify(body), signal }).catch(
    (cause: unknown) => {
      throw new BatonError("unavailable", "the server does not answer: check that it is running", { cause });
    },
  );
  if (response.ok) return response;

  if (response.status === 401 && key === apiKey.value) keyWanted.value = true;
  const { error } = (await response.json().catch(() => ({}))) as Refusal;
  if (error) throw new BatonError(error.code, error.message, { field: error.field });
  throw new BatonError("unavailable", `the server, or a proxy before it, answered with status ${response.status}`);
}
