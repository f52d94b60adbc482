// A field's path is camelCase in TypeScript and snake_case in protobuf. Whatever follows a map's name is the user's own.
const PATH = /^(.*?)((?:\btags\.|").*)?$/s;

export function toSnakeCase(field: string): string {
  return rename(field, (path) => path.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
}

export function toCamelCase(field: string): string {
  return rename(field, (path) => path.replace(/_[a-z]/g, (pair) => pair.slice(1).toUpperCase()));
}

/** Gives the field that a message starts with another name. */
export function renameField(message: string, from: string, to: string): string {
  return message.startsWith(from) ? to + message.slice(from.length) : message;
}

function rename(field: string, convert: (path: string) => string): string {
  const [, path = "", key = ""] = PATH.exec(field) ?? [];
  return convert(path) + key;
}
