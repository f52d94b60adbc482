import { type Change, changeMatching } from "../../api/matching.js";
import { readTags, readTask } from "../../json/read.js";
import { pageJson, taskJson } from "../../json/write.js";
import { BatonError } from "../../model/errors.js";
import { TASK_STATES } from "../../model/state.js";
import { taskWithoutPayloads } from "../../model/without-payloads.js";
import { PAGE_QUERY } from "../query.js";
import type { Route } from "../route.js";
import { choice, COUNT, dictionary, list, object, page, ref, TEXT } from "../schema.js";
import { ADD_QUERY, addOptions, WAIT_QUERY, waitOptions } from "./adding.js";

export const TASK_ROUTES: readonly Route[] = [
  {
    method: "POST",
    path: "/tasks",
    operation: "addTask",
    summary: "Add a task",
    query: ADD_QUERY,
    body: ref("TaskSpec"),
    response: ref("Added"),
    answer: (call) => call.api.addTask(readTask(call.body), addOptions(call)),
  },
  {
    method: "POST",
    path: "/tasks/batch",
    operation: "addTasks",
    summary: "Add many tasks; if one is invalid, none is added",
    query: ADD_QUERY,
    body: object({ tasks: list(ref("TaskSpec")) }),
    response: object({ items: list(ref("Added")) }),
    async answer(call) {
      const tasks = call.body.fields(["tasks"]).tasks ?? call.body.missing("tasks");
      const specs = tasks.list().map((task) => readTask(task));
      return { items: await call.api.addTasks(specs, addOptions(call)) };
    },
  },
  {
    method: "GET",
    path: "/tasks",
    operation: "listTasks",
    summary: "List tasks, most recently changed first, without payloads and results",
    query: {
      queue: TEXT,
      state: choice(TASK_STATES),
      name: TEXT,
      tag: { ...list(TEXT), description: "NAME=VALUE" },
      ...PAGE_QUERY,
    },
    response: page(ref("Task")),
    async answer({ api, query }) {
      const filter = { queue: query.text("queue"), state: query.oneOf("state", TASK_STATES), name: query.text("name") };
      return pageJson(await api.listTasks({ ...filter, tags: query.tags("tag"), ...query.page() }), taskJson);
    },
  },
  {
    method: "GET",
    path: "/tasks/{id}",
    operation: "getTask",
    summary: "Read a task",
    query: {
      ...WAIT_QUERY,
      bodies: { ...choice(["true", "false"]), description: "false leaves out payloads and the result" },
    },
    response: ref("Task"),
    async answer(call) {
      const isBrief = call.query.oneOf("bodies", ["true", "false"]) === "false";
      const task = await call.api.getTask(call.subject, waitOptions(call));
      return taskJson(isBrief ? { ...task, spec: taskWithoutPayloads(task.spec), result: undefined } : task);
    },
  },
  {
    method: "GET",
    path: "/tasks/{id}/events",
    operation: "watchTask",
    summary: "Follow a task until it finishes",
    event: "task",
    response: ref("Task"),
    async *stream({ api, subject, signal }) {
      for await (const task of api.watchTask(subject, { signal })) yield taskJson(task);
    },
  },
  {
    method: "POST",
    path: "/tasks/{id}/retry",
    operation: "retryTask",
    summary: "Run a failed, cancelled, scheduled or retrying task now",
    response: ref("Task"),
    answer: ({ api, subject }) => api.retryTask(subject).then(taskJson),
  },
  {
    method: "POST",
    path: "/tasks/{id}/cancel",
    operation: "cancelTask",
    summary: "Stop a task for good, running or not",
    response: ref("Task"),
    answer: ({ api, subject }) => api.cancelTask(subject).then(taskJson),
  },
  {
    method: "DELETE",
    path: "/tasks/{id}",
    operation: "deleteTask",
    summary: "Delete a task, cancelling it first",
    answer: ({ api, subject }) => api.deleteTask(subject),
  },
  matchingRoute("retry"),
  matchingRoute("cancel"),
  matchingRoute("delete"),
];

function matchingRoute(change: Change): Route {
  return {
    method: "POST",
    path: `/tasks/${change}`,
    operation: `${change}Task`,
    name: `${change}MatchingTasks`,
    summary: `Apply ${change} to every task that matches; one that cannot be changed is skipped`,
    body: object({ state: choice(TASK_STATES) }, { queue: TEXT, name: TEXT, tags: dictionary(TEXT) }),
    response: object({ changed: COUNT, skipped: COUNT }),
    async answer({ api, body, signal }) {
      const { state, queue, name, tags } = body.fields(["state", "queue", "name", "tags"]);
      const filter = {
        state: state?.oneOf(TASK_STATES) ?? body.missing("state"),
        queue: queue?.string(),
        name: name?.string(),
        tags: tags && readTags(tags),
      };
      const counts = { changed: 0, skipped: 0 };
      for await (const result of changeMatching(api, change, filter)) {
        counts["refusal" in result ? "skipped" : "changed"]++;
        if (signal.aborted) throw new BatonError("unavailable", "the server is shutting down: ask again for the rest");
      }
      return counts;
    },
  };
}
