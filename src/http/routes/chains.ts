import { readChain } from "../../json/read.js";
import { chainJson, pageJson } from "../../json/write.js";
import { CHAIN_STATES } from "../../model/state.js";
import { PAGE_QUERY } from "../query.js";
import type { Route } from "../route.js";
import { choice, page, ref } from "../schema.js";
import { ADD_QUERY, addOptions, WAIT_QUERY, waitOptions } from "./adding.js";

export const CHAIN_ROUTES: readonly Route[] = [
  {
    method: "POST",
    path: "/chains",
    operation: "addChain",
    summary: "Add a chain",
    query: ADD_QUERY,
    body: ref("ChainSpec"),
    response: ref("Added"),
    answer: (call) => call.api.addChain(readChain(call.body), addOptions(call)),
  },
  {
    method: "GET",
    path: "/chains",
    operation: "listChains",
    summary: "List chains, most recently changed first, without steps and results",
    query: { state: choice(CHAIN_STATES), ...PAGE_QUERY },
    response: page(ref("Chain")),
    answer: async ({ api, query }) =>
      pageJson(await api.listChains({ state: query.oneOf("state", CHAIN_STATES), ...query.page() }), chainJson),
  },
  {
    method: "GET",
    path: "/chains/{id}",
    operation: "getChain",
    summary: "Read a chain",
    query: WAIT_QUERY,
    response: ref("Chain"),
    answer: (call) => call.api.getChain(call.subject, waitOptions(call)).then(chainJson),
  },
  {
    method: "POST",
    path: "/chains/{id}/retry",
    operation: "retryChain",
    summary: "Resume a failed or cancelled chain from the step at which it ended",
    response: ref("Chain"),
    answer: ({ api, subject }) => api.retryChain(subject).then(chainJson),
  },
  {
    method: "POST",
    path: "/chains/{id}/cancel",
    operation: "cancelChain",
    summary: "Cancel a chain and its unfinished tasks",
    response: ref("Chain"),
    answer: ({ api, subject }) => api.cancelChain(subject).then(chainJson),
  },
];
