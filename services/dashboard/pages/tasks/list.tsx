import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import type { Page } from "../../../../src/api/calls.js";
import { TASK_STATES } from "../../../../src/model/state.js";
import { SECOND } from "../../../../src/model/time.js";
import { api, type TaskFilter } from "../../api/calls.js";
import type { Queue, Task } from "../../api/shapes.js";
import { Field, type Fields, Form } from "../../parts/form.js";
import { Loaded } from "../../parts/loaded.js";
import { Badge, ProgressBar, TagLinks, Time } from "../../parts/marks.js";
import { Card, Empty, Head } from "../../parts/page.js";
import { StateTabs } from "../../parts/state-tabs.js";
import { type Column, isAimedAt, Table, TokenPager } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { go, linkTo, linkToTasks, linkWith, type Query } from "../../state/route.js";
import { parseTags } from "../../text/tags.js";
import { totalOf } from "../queues/counts.js";
import { BulkActions, TaskActions } from "./actions.js";

const COLUMNS: readonly Column<Task>[] = [
  {
    title: "Task",
    kind: "main",
    cell: ({ id, spec }) => (
      <a class="stacked" href={linkTo("tasks", id)}>
        {spec.name} <span class="id muted">{id}</span>
      </a>
    ),
  },
  { title: "State", cell: ({ state }) => <Badge state={state} /> },
  { title: "Queue", kind: "labelled", cell: ({ spec }) => spec.queue },
  { title: "Detail", kind: "wide", cell: detailOf },
  { title: "Attempts", kind: "count", cell: ({ attempts, spec }) => `${attempts}/${spec.maxRetries + 1}` },
  { title: "When", cell: (task) => <Time at={task.finishedAt ?? task.runAt ?? task.startedAt ?? task.createdAt} /> },
  { title: "Actions", kind: "controls", cell: (task) => <TaskActions task={task} /> },
];

export function TaskList({ query }: { query: Query }): JSX.Element {
  const { state, queue, name, tags, page } = query;
  const view = JSON.stringify([state, queue, name, tags, page]);
  /** The view for which the user has asked to look past the server's bound on one search. */
  const [persistent, setPersistent] = useState<string>();
  const persists = persistent === view;
  const searches = (name ?? tags) !== undefined;

  const queues = useResource("queues", api.listQueues).data;
  const tasks = useResource(
    `${view} ${String(persists)}`,
    async (signal) => {
      const filter = { state, queue, name, tags: parseTags(tags ?? "") };
      return { filter, ...(await findTasks(filter, { pageToken: page, persists, signal })) };
    },
    { every: (searches ? 10 : 2) * SECOND, hold: () => persists || isAimedAt() },
  );
  const counts =
    queues && !searches ? totalOf(queues.filter((it) => queue === undefined || it.name === queue)) : undefined;
  const chosen = TASK_STATES.find((candidate) => candidate === state);
  const isFiltered = (state ?? queue ?? name ?? tags) !== undefined;

  return (
    <>
      <Head title="Tasks">
        {chosen && tasks.data?.items[0] && (
          <BulkActions filter={{ ...tasks.data.filter, state: chosen }} count={counts?.[chosen]} />
        )}
      </Head>
      <Card>
        <StateTabs states={TASK_STATES} counts={counts} />
        <Filters key={JSON.stringify([queue, name, tags])} query={query} queues={queues} tasks={tasks.data?.items} />
        <Loaded from={tasks}>
          {({ items, nextPageToken }) =>
            items.length > 0 ? (
              <>
                <Table rows={items} keyOf={(task) => task.id} columns={COLUMNS} />
                <TokenPager next={nextPageToken} />
              </>
            ) : nextPageToken ? (
              <Empty title="No match so far">
                Names and tags are searched a few thousand tasks at a time, newest first.{" "}
                <button onClick={() => setPersistent(view)}>Search all the rest</button>
              </Empty>
            ) : isFiltered || page ? (
              <Empty title={page ? "No more tasks match" : "No task matches"}>
                Names and tags must match exactly. <a href={linkToTasks({})}>Show all tasks</a>
              </Empty>
            ) : (
              <Empty title="No tasks">A task is listed from when it is added until its retention ends.</Empty>
            )
          }
        </Loaded>
      </Card>
    </>
  );
}

async function findTasks(
  filter: TaskFilter,
  { pageToken, persists, signal }: { pageToken: string | undefined; persists: boolean; signal: AbortSignal },
): Promise<Page<Task>> {
  let page = await api.listTasks({ ...filter, pageToken }, signal);
  while (persists && page.items.length === 0 && page.nextPageToken) {
    page = await api.listTasks({ ...filter, pageToken: page.nextPageToken }, signal);
  }
  return page;
}

interface FiltersProps {
  readonly query: Query;
  readonly queues: readonly Queue[] | undefined;
  readonly tasks: readonly Task[] | undefined;
}

function Filters({ query, queues = [], tasks = [] }: FiltersProps): JSX.Element {
  const apply = (fields: Fields): void => {
    parseTags(fields("tags") ?? "");
    go(linkWith({ queue: fields("queue"), name: fields("name"), tags: fields("tags"), page: undefined }));
  };
  return (
    <Form look="filters" onSubmit={apply}>
      <Field
        label="Queue"
        name="queue"
        value={query.queue}
        placeholder="Any"
        suggestions={queues.map(({ name }) => name)}
      />
      <Field
        label="Name"
        name="name"
        value={query.name}
        placeholder="Any"
        suggestions={[...new Set(tasks.map(({ spec }) => spec.name))]}
      />
      <Field label="Tags" name="tags" value={query.tags} placeholder="name=value" />
      <div class="actions">
        <button>Filter</button>
        {(query.queue ?? query.name ?? query.tags) && (
          <a class="button" href={linkToTasks({ state: query.state })}>
            Clear
          </a>
        )}
      </div>
    </Form>
  );
}

function detailOf({ state, progress, errors, spec }: Task): ComponentChildren {
  if (state === "running" && progress) return <ProgressBar fraction={progress.fraction} />;
  const error = state === "succeeded" || state === "running" ? undefined : errors.at(-1);
  if (error) return <span class={state === "cancelled" ? "error-line muted" : "error-line"}>{error.message}</span>;
  const tags = Object.entries(spec.tags).slice(0, 3);
  return tags.length > 0 && <TagLinks tags={Object.fromEntries(tags)} />;
}
