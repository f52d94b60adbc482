import { ROLES_BY_OPERATION } from "../access/roles.js";
import { parameterOf, type Route } from "./route.js";
import { ref, type Schema, TEXT } from "./schema.js";
import { SHAPES } from "./shapes.js";

export function openApiDocument(routes: readonly Route[]): object {
  const paths: Record<string, object> = {};
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: describe(route) };
  return {
    openapi: "3.1.0",
    info: { title: "Baton", version: "1", description: "A distributed task queue with chains and cron" },
    // Relative to the document, so it holds wherever the handler is mounted.
    servers: [{ url: "." }],
    security: [{ apiKey: [] }, {}],
    paths,
    components: { schemas: SHAPES, securitySchemes: { apiKey: { type: "http", scheme: "bearer" } } },
  };
}

function describe(route: Route): object {
  const parameter = parameterOf(route);
  const inQuery = Object.entries(route.query ?? {}).map(([name, schema]) => ({ name, in: "query", schema }));
  return {
    operationId: route.name ?? route.operation,
    summary: route.summary,
    description: `Roles: ${ROLES_BY_OPERATION[route.operation].join(", ")}.`,
    parameters: [...(parameter ? [{ name: parameter, in: "path", required: true, schema: TEXT }] : []), ...inQuery],
    requestBody: route.body && { required: true, content: json(route.body) },
    responses: { ...success(route), default: { description: "A refusal or a failure", content: json(ref("Error")) } },
  };
}

function success(route: Route): object {
  if ("event" in route) {
    const description = `Server-sent events named "${route.event}". The schema is that of each event's data.`;
    return { 200: { description, content: { "text/event-stream": { schema: route.response } } } };
  }
  return route.response
    ? { 200: { description: "The answer", content: json(route.response) } }
    : { 204: { description: "Done" } };
}

function json(schema: Schema): object {
  return { "application/json": { schema } };
}
