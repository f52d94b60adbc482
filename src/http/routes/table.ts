import { operationsOf, ROLES } from "../../access/roles.js";
import type { Route } from "../route.js";
import { choice, list, object, TEXT } from "../schema.js";
import { CHAIN_ROUTES } from "./chains.js";
import { QUEUE_ROUTES } from "./queues.js";
import { SCHEDULE_ROUTES } from "./schedules.js";
import { TASK_ROUTES } from "./tasks.js";
import { WORKER_ROUTES } from "./workers.js";

/** Requests are answered from this table, and the OpenAPI document is made from it. */
export const ROUTES: readonly Route[] = [
  ...TASK_ROUTES,
  ...CHAIN_ROUTES,
  ...SCHEDULE_ROUTES,
  ...QUEUE_ROUTES,
  ...WORKER_ROUTES,
  {
    method: "GET",
    path: "/health",
    operation: "checkHealth",
    summary: "Say what is wrong with each part that the server relies on",
    response: object({ items: list(object({ name: TEXT }, { problem: TEXT })) }),
    answer: async ({ api }) => ({ items: await api.checkHealth() }),
  },
  {
    method: "GET",
    path: "/me",
    operation: "checkHealth",
    name: "getCaller",
    summary: "Say what the caller's key allows",
    response: object({ role: choice(ROLES), operations: list(TEXT) }, { name: TEXT, queues: list(TEXT) }),
    answer: async ({ grant: { name, role, queues } }) => ({ name, role, queues, operations: operationsOf(role) }),
  },
];
