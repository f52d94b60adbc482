import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Codec } from "../model/codec.js";
import { invalid } from "../model/errors.js";
import { isCodec } from "./codecs.js";
import { pathFrom } from "./json.js";

const ISSUES_SHOWN = 3;

/**
 * What a definition says of its payload or of its result.
 *
 * The value that is stored is the one from before the schema. The sender runs the schema only to refuse a bad value
 * early, and the receiver runs it for its output. So a transform applies once, and its output need not suit the codec.
 */
export class Shape {
  /** Preferred to those of the connection. */
  readonly codecs: readonly Codec[];
  /** The same without the one that is only for this type, so they can take any value. */
  readonly general: readonly Codec[];
  readonly #schema: StandardSchemaV1 | undefined;

  constructor(declared: StandardSchemaV1 | Codec | undefined, codecs: readonly Codec[], field: string) {
    this.general = codecs;
    if (isCodec(declared)) {
      this.codecs = [declared, ...codecs];
    } else if (declared === undefined || isSchema(declared)) {
      this.codecs = codecs;
      this.#schema = declared;
    } else {
      throw invalid(field, "must be a Standard Schema, such as one from Zod, Valibot or ArkType, or a codec");
    }
  }

  /** The schema's output. It is a promise only if the schema is asynchronous. */
  parse(value: unknown, field: string): unknown {
    if (this.#schema === undefined) return value;
    const verdict = this.#schema["~standard"].validate(value);
    return "then" in verdict ? Promise.resolve(verdict).then((late) => accept(late, field)) : accept(verdict, field);
  }

  /** Throws if the schema refuses the value. An asynchronous schema answers with a promise that does the same. */
  check(value: unknown, field: string): Promise<unknown> | undefined {
    const parsed = this.#schema && this.parse(value, field);
    return parsed instanceof Promise ? parsed : undefined;
  }
}

function isSchema(value: unknown): boolean {
  return (typeof value === "function" || typeof value === "object") && value !== null && "~standard" in value;
}

function accept(verdict: StandardSchemaV1.Result<unknown>, field: string): unknown {
  if (!verdict.issues) return verdict.value;
  const [first, ...others] = verdict.issues.slice(0, ISSUES_SHOWN).map(({ path = [], message }) => ({
    path: pathFrom(
      field,
      Array.from(path, (segment) => (typeof segment === "object" ? segment.key : segment)),
    ),
    message,
  }));
  const problems = [first?.message ?? "no reason given", ...others.map(({ path, message }) => `${path}: ${message}`)];
  if (verdict.issues.length > ISSUES_SHOWN) problems.push(`and ${verdict.issues.length - ISSUES_SHOWN} more`);
  throw invalid(first?.path ?? field, `does not fit the schema: ${problems.join("; ")}`);
}
