import { BatonError, invalid, quote } from "../model/errors.js";
import { BadRequest } from "./failure.js";
import { Query } from "./query.js";
import { parameterOf, type Route } from "./route.js";
import { ROUTES } from "./routes/table.js";

export interface Match {
  readonly route: Route;
  readonly subject: string;
  readonly query: Query;
}

const PATTERNS = ROUTES.map((route) => ({
  route,
  pattern: new RegExp(`^${route.path.replace(/\{\w+\}/, "([^/]+)")}$`),
}));

export function methodsAt(path: string): string[] {
  return PATTERNS.filter(({ pattern }) => pattern.test(path)).map(({ route }) => route.method);
}

/** `path` is still encoded, so that a name may hold a slash. */
export function findRoute(method: string, { path, search }: { readonly path: string; readonly search: string }): Match {
  const found = PATTERNS.find(({ route, pattern }) => route.method === method && pattern.test(path));
  if (!found) {
    const methods = methodsAt(path);
    if (methods.length > 0) throw new BadRequest(405, `${quote(path)} takes ${methods.join(" or ")}, not ${method}`);
    throw new BatonError("not_found", `there is no route ${quote(path)}: api/v1/openapi.json lists them`);
  }

  const { route, pattern } = found;
  const known = Object.keys(route.query ?? {});
  const parameter = parameterOf(route);
  const subject = decode(pattern.exec(path)?.[1] ?? "");
  if (parameter === undefined || subject !== "-") return { route, subject, query: new Query(search, known) };
  // Clients resolve "." and ".." in a path even when they are encoded, so such a name has to come in the query.
  const query = new Query(search, [...known, parameter]);
  return { route, subject: query.text(parameter) ?? subject, query };
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw invalid("path", `holds ${quote(part)}, which is not percent-encoded UTF-8`);
  }
}
