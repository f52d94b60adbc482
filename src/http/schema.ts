// The little of JSON Schema that the OpenAPI document needs.
export type Schema = Readonly<Record<string, unknown>>;
export type Fields = Readonly<Record<string, Schema>>;

export const TEXT: Schema = { type: "string" };
export const NUMBER: Schema = { type: "number" };
export const COUNT: Schema = { type: "integer", minimum: 0 };
export const FLAG: Schema = { type: "boolean" };
export const TIME: Schema = { type: "string", format: "date-time" };
export const MILLIS: Schema = { type: "number", description: "Milliseconds" };
export const DURATION: Schema = { type: ["number", "string"], description: 'Milliseconds, or text such as "1h30m"' };

export function object(required: Fields, optional: Fields = {}): Schema {
  const properties = { ...required, ...optional };
  return { type: "object", required: Object.keys(required), properties, additionalProperties: false };
}

export function list(items: Schema): Schema {
  return { type: "array", items };
}

export function dictionary(values: Schema): Schema {
  return { type: "object", additionalProperties: values };
}

export function choice(values: readonly string[]): Schema {
  return { type: "string", enum: values };
}

export function page(item: Schema): Schema {
  return object({ items: list(item) }, { nextPageToken: TEXT });
}

export function bytes(name: string): Fields {
  return {
    [name]: { description: "Any JSON, kept exactly as written" },
    [`${name}Base64`]: { type: "string", contentEncoding: "base64", description: "For bytes that are not JSON" },
  };
}

export function ref(name: string): Schema {
  return { $ref: `#/components/schemas/${name}` };
}
