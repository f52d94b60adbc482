// What the routes for tasks and for chains share.
import type { WaitOptions } from "../../api/calls.js";
import type { AddOptions } from "../../api/tasks.js";
import type { Call } from "../route.js";
import { DURATION, type Fields, FLAG } from "../schema.js";

export const ADD_QUERY: Fields = {
  watch: { ...FLAG, description: "The caller is about to wait for the outcome, so keep it, whatever the retention" },
};

export const WAIT_QUERY: Fields = {
  wait: { ...DURATION, description: "Wait this long for it to finish, then answer either way" },
};

export function addOptions({ query, traceContext }: Call): AddOptions {
  return { watch: query.flag("watch"), traceContext };
}

export function waitOptions({ query, signal }: Call): WaitOptions {
  return { wait: query.duration("wait"), signal };
}
