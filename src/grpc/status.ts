import { Metadata, status, type StatusObject } from "@grpc/grpc-js";
import { BatonError, type ErrorCode } from "../model/errors.js";
import { renameField, toCamelCase, toSnakeCase } from "./messages/field-names.js";

const STATUSES = new Map<ErrorCode, status>([
  ["invalid_argument", status.INVALID_ARGUMENT],
  ["not_found", status.NOT_FOUND],
  ["already_exists", status.ALREADY_EXISTS],
  ["failed_precondition", status.FAILED_PRECONDITION],
  ["resource_exhausted", status.RESOURCE_EXHAUSTED],
  ["unauthenticated", status.UNAUTHENTICATED],
  ["permission_denied", status.PERMISSION_DENIED],
  ["deadline_exceeded", status.DEADLINE_EXCEEDED],
  ["cancelled", status.CANCELLED],
  ["unavailable", status.UNAVAILABLE],
  ["internal", status.INTERNAL],
]);
const CODES = new Map([...STATUSES].map(([code, number]) => [number, code]));

/** Marks a status as Baton's own answer, and not as a fault on the way. */
const CODE_TRAILER = "baton-code";
const FIELD_TRAILER = "baton-field";

/** Trailers are percent-encoded, which can make nine bytes of a character, and many clients take only 8 KiB. */
const MAX_MESSAGE_LENGTH = 600;
const MAX_FIELD_LENGTH = 200;

export function toStatus(error: BatonError): StatusObject {
  const metadata = new Metadata();
  metadata.set(CODE_TRAILER, error.code);
  let details = error.message;
  if (error.field !== undefined) {
    const field = toSnakeCase(error.field);
    details = renameField(details, error.field, field);
    metadata.set(FIELD_TRAILER, encodeURIComponent(cut(field, MAX_FIELD_LENGTH)));
  }
  return { code: STATUSES.get(error.code) ?? status.INTERNAL, details: cut(details, MAX_MESSAGE_LENGTH), metadata };
}

/** Whether a call failed on its way, so that it may or may not have been carried out. */
export function isTransportFault({ code, details, metadata }: StatusObject): boolean {
  if (metadata.get(CODE_TRAILER).length > 0) return false;
  // grpc-js reports some broken connections as a stream that was reset, with a code to match.
  return (
    code === status.UNAVAILABLE ||
    code === status.DEADLINE_EXCEEDED ||
    code === status.CANCELLED ||
    details.includes("RST_STREAM")
  );
}

/** `address` is the server's, to name in a fault. */
export function fromStatus(failure: StatusObject, address: string): BatonError {
  const { details, metadata } = failure;
  if (isTransportFault(failure)) {
    const cause = failure.code === status.DEADLINE_EXCEEDED ? "it did not answer in time" : tidy(details);
    return new BatonError("unavailable", `the server at ${address} is unavailable: ${cause}`, { cause: failure });
  }
  const code = CODES.get(failure.code) ?? "internal";
  const [trailer] = metadata.get(FIELD_TRAILER);
  if (trailer === undefined) return new BatonError(code, details);
  const sent = decodeURIComponent(trailer.toString());
  const field = toCamelCase(sent);
  return new BatonError(code, renameField(details, sent, field), { field });
}

/** Half a surrogate pair in a status makes grpc-js throw where nothing can catch it. */
function cut(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length)}...` : text).toWellFormed();
}

/** Keeps the cause, on one line, from what grpc-js says of a failed connection. */
function tidy(details: string): string {
  return details
    .replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note: *$/g, "")
    .replace(/\s+/g, " ");
}
