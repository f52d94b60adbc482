/** A payload, result or checkpoint in a record: its bytes, or only its size if it is large and was not read. */
export type Body = Uint8Array | number;

export function sizeOf(body: Body | undefined): number {
  return typeof body === "number" ? body : (body?.length ?? 0);
}

export function isUnread(body: Body | undefined): body is number {
  return typeof body === "number";
}

export function bytesOf(body: Body | undefined): Uint8Array | undefined {
  return isUnread(body) ? undefined : body;
}
