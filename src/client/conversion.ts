import type { Attempt } from "../api/workers.js";
import type { Input } from "../model/state.js";
import type { Conversion, EncodedResult } from "../worker/handler.js";
import { type Codecs, NO_BYTES } from "./codecs.js";
import { OUTCOMES_CONTENT_TYPE, RESULTS_CONTENT_TYPE } from "./yields.js";
import type { Blueprint } from "./task.js";

const NO_RESULT: EncodedResult = { result: undefined, contentType: undefined };

/** Stands between a handler's values and the stored bytes. */
export function conversionFor({ input, output }: Pick<Blueprint, "input" | "output">, connection: Codecs): Conversion {
  const reading = connection.behind(input.codecs);
  const writing = connection.behind(output.codecs);

  const encode = (value: unknown): EncodedResult =>
    value === undefined
      ? NO_RESULT
      : { result: writing.encode(value, "result"), contentType: writing.writer.contentType };

  return {
    decodePayload({ payload, contentType }: Attempt, context) {
      if (contentType !== RESULTS_CONTENT_TYPE && contentType !== OUTCOMES_CONTENT_TYPE) {
        return input.parse(reading.decode(payload ?? NO_BYTES, contentType, "payload"), "payload");
      }
      return context.inputs().then((outcomes) => {
        const list = contentType === RESULTS_CONTENT_TYPE ? outcomes.map(({ result }) => result) : outcomes;
        return input.parse(list, "payload");
      });
    },
    decodeInput: ({ result, contentType }: Input) => reading.decode(result, contentType, "input"),
    encodeResult: (value) => output.check(value, "result")?.then(() => encode(value)) ?? encode(value),
    checkpoints: connection.behind(input.general).writer,
  };
}
