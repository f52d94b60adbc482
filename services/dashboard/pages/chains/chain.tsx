import type { JSX } from "preact";
import { TASK_STATES } from "../../../../src/model/state.js";
import { SECOND } from "../../../../src/model/time.js";
import { api } from "../../api/calls.js";
import type { Chain, Step } from "../../api/shapes.js";
import { Action } from "../../parts/action.js";
import { Body } from "../../parts/body.js";
import { Loaded } from "../../parts/loaded.js";
import { Badge, FullTime, IdLink, QueueLink } from "../../parts/marks.js";
import { Callout, Card, Empty, Facts, Head } from "../../parts/page.js";
import { StateTabs } from "../../parts/state-tabs.js";
import { Table, windowOf } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { linkTo, linkWith, type Query } from "../../state/route.js";
import { number, span } from "../../text/format.js";
import { byUrgency, countsOf, frontOf, Steps } from "./steps.js";

export function ChainPage({ id, query }: { id: string; query: Query }): JSX.Element {
  const resource = useResource<Chain>(id, (signal) => api.getChain(id, signal), {
    every: (last) => (last?.state === "running" ? SECOND : 10 * SECOND),
  });
  const change = (action: "retry" | "cancel", text: string) => async () => {
    await api.changeChain(id, action);
    return { text };
  };
  return (
    <Loaded from={resource}>
      {(chain) => {
        const { state, steps, error } = chain;
        const position = Number(query.step);
        const opened = steps[position - 1];
        const culprit = steps[frontOf(steps)]?.tasks.find((task) => task.state === "failed");
        return (
          <>
            <Head
              title={titleOf(steps)}
              under="chains"
              badge={<Badge state={state} />}
              note={<span class="id">{id}</span>}
            >
              {state === "running" && (
                <Action label="Cancel" needs="cancelChain" run={change("cancel", "Cancelled the chain.")} />
              )}
              {(state === "failed" || state === "cancelled") && (
                <Action
                  label="Retry"
                  needs="retryChain"
                  look="primary"
                  shortcut="r"
                  run={change("retry", "Resumed the chain.")}
                />
              )}
            </Head>
            {error && (
              <Callout
                tone={state === "failed" ? "failed" : "waiting"}
                title={<span class="message">{error.message}</span>}
              >
                {culprit && (
                  <>
                    <a href={linkTo("tasks", culprit.id)}>Open the failed task</a> for its stack.{" "}
                  </>
                )}
                A retry resumes the chain where it ended, and repeats nothing that succeeded.
              </Callout>
            )}
            {opened ? <Members step={opened} position={position} state={query.state} /> : <Steps steps={steps} />}
            <div class="pair">
              <Details chain={chain} />
              {state === "succeeded" && (
                <Body
                  title="Result"
                  json={chain.result}
                  base64={chain.resultBase64}
                  contentType={chain.resultContentType}
                />
              )}
            </div>
          </>
        );
      }}
    </Loaded>
  );
}

/** A chain has no name, so it goes by its first and last tasks. */
function titleOf(steps: readonly Step[]): string {
  const names = steps.flatMap(({ tasks }) => tasks[0]?.name ?? []);
  return (names.length > 3 ? [names[0], "…", names.at(-1)] : names).join(" → ") || "Chain";
}

function Members({ step, position, state }: { step: Step; position: number; state: string | undefined }): JSX.Element {
  const matching = byUrgency(step.tasks).filter((task) => state === undefined || task.state === state);
  const { items, pager } = windowOf(matching, { parameter: "page", size: 50 });
  return (
    <Card
      title={`Step ${number(position)}`}
      aside={<a href={linkWith({ step: undefined, state: undefined, page: undefined })}>All steps</a>}
    >
      <StateTabs states={TASK_STATES} counts={countsOf(step.tasks)} />
      {items.length === 0 ? (
        <Empty title="No task of this step matches" />
      ) : (
        <Table
          rows={items}
          keyOf={(task) => task.id}
          columns={[
            { title: "Task", kind: "main", cell: (task) => <a href={linkTo("tasks", task.id)}>{task.name}</a> },
            { title: "State", cell: (task) => <Badge state={task.state} /> },
            { title: "Queue", kind: "labelled", cell: (task) => <QueueLink name={task.queue} /> },
            { title: "Id", kind: "wide", cell: (task) => <span class="id muted">{task.id}</span> },
          ]}
        />
      )}
      {pager}
    </Card>
  );
}

function Details({ chain: { createdAt, finishedAt, scheduleName, fallbackId } }: { chain: Chain }): JSX.Element {
  const facts = {
    Added: <FullTime at={createdAt} />,
    Finished: finishedAt && <FullTime at={finishedAt} />,
    Took: finishedAt && span(Date.parse(finishedAt) - Date.parse(createdAt)),
    Schedule: scheduleName && <a href={linkTo("schedules", scheduleName)}>{scheduleName}</a>,
    Fallback: fallbackId && <IdLink section="tasks" id={fallbackId} />,
  };
  return (
    <Card title="Details">
      <Facts facts={facts} />
    </Card>
  );
}
