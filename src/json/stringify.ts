/** JSON text that goes into a document as it is, so that no number is rounded on the way. */
export class Verbatim {
  constructor(readonly text: string) {}
}

/** Like `JSON.stringify` for plain data, and writes a `Verbatim` unchanged. */
export function stringify(value: unknown): string {
  if (value instanceof Verbatim) return value.text;
  if (Array.isArray(value)) return `[${value.map(stringify).join(",")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value ?? null);
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields.map(([name, field]) => `${JSON.stringify(name)}:${stringify(field)}`).join(",")}}`;
}
