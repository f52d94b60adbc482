import type { ComponentChildren, JSX } from "preact";
import { formatDuration } from "../../../../src/model/duration.js";
import { isFinal } from "../../../../src/model/state.js";
import { SECOND } from "../../../../src/model/time.js";
import { api } from "../../api/calls.js";
import type { Task } from "../../api/shapes.js";
import { Body } from "../../parts/body.js";
import { Copy } from "../../parts/copy.js";
import { Loaded } from "../../parts/loaded.js";
import { Badge, FullTime, IdLink, ProgressBar, QueueLink, TagLinks, Time } from "../../parts/marks.js";
import { Card, Facts, Head } from "../../parts/page.js";
import { useMay, useSeesBodies } from "../../state/caller.js";
import { useResource } from "../../state/resource.js";
import { linkTo, linkToTasks } from "../../state/route.js";
import { span } from "../../text/format.js";
import { TaskActions } from "./actions.js";
import { Diagnosis, ERROR_KINDS } from "./diagnosis.js";

export function TaskPage({ id }: { id: string }): JSX.Element {
  const resource = useResource<Task>(id, (signal, last) => refresh(id, last, signal), { every: SECOND });
  const [may, seesBodies] = [useMay(), useSeesBodies()];
  return (
    <Loaded from={resource}>
      {(task) => {
        const { state, spec, progress } = task;
        const inherits =
          task.chainId === undefined ? undefined : "None of its own: it receives the outcome of the step before.";
        return (
          <>
            <Head
              title={spec.name}
              under="tasks"
              badge={<Badge state={state} />}
              note={
                <>
                  <span class="id">{id}</span> <Copy what="id" text={id} />
                </>
              }
            >
              <TaskActions task={task} alone />
              {may("addTask") && seesBodies && (
                <a class="button" href={linkTo("add", undefined, { copy: id })}>
                  Edit a copy
                </a>
              )}
            </Head>
            <Diagnosis task={task} />
            <div class="split">
              <div>
                {progress && state !== "succeeded" && (
                  <Card title="Progress" aside={<span class="muted">{progress.message}</span>}>
                    <div class="padded">
                      <ProgressBar fraction={progress.fraction} />
                    </div>
                  </Card>
                )}
                <Attempts task={task} />
                <Body
                  title="Payload"
                  json={spec.payload}
                  base64={spec.payloadBase64}
                  contentType={spec.contentType}
                  absent={inherits}
                />
                {state === "succeeded" && (
                  <Body
                    title="Result"
                    json={task.result}
                    base64={task.resultBase64}
                    contentType={task.resultContentType}
                  />
                )}
                {progress?.data !== undefined && <Body title="Progress data" json={progress.data} base64={undefined} />}
              </div>
              <Card title="Details">
                <Facts facts={factsOf(task)} />
              </Card>
            </div>
          </>
        );
      }}
    </Loaded>
  );
}

/** Bodies may be large, so they are fetched at first and when the task ends, and not in between. */
async function refresh(id: string, last: Task | undefined, signal: AbortSignal): Promise<Task> {
  if (!last) return api.getTask(id, signal);
  const task = await api.getTaskStatus(id, signal);
  const hasNewBodies = task.createdAt !== last.createdAt || (task.state === "succeeded" && last.state !== task.state);
  if (hasNewBodies) return api.getTask(id, signal);
  const { payload, payloadBase64, onFailure } = last.spec;
  const spec = { ...task.spec, payload, payloadBase64, onFailure };
  return { ...task, spec, result: last.result, resultBase64: last.resultBase64 };
}

function Attempts({ task }: { task: Task }): JSX.Element | null {
  const { state, errors, attempts, startedAt, workerId } = task;
  const isUnblemished = state === "running" || state === "succeeded";
  if (errors.length === 0 && !isUnblemished) return null;
  return (
    <Card title="Attempts" aside={<span class="muted">Newest first</span>}>
      <ol class="attempts">
        {isUnblemished && (
          <li class={state}>
            <div>
              <strong>Attempt {attempts}</strong>{" "}
              <span class="muted">
                {state === "running" ? "Running" : "Succeeded"} on {workerId}
              </span>{" "}
              {startedAt && <Time at={task.finishedAt ?? startedAt} />}
            </div>
          </li>
        )}
        {errors.toReversed().map(({ attempt, kind, message, stack, occurredAt }, index) => (
          <li
            key={`${occurredAt} ${attempt} ${kind}`}
            class={kind === "cancelled" || kind === "upstream" ? "cancelled" : "failed"}
          >
            <div>
              <strong>{attempt > 0 ? `Attempt ${attempt}` : "Before any attempt"}</strong>{" "}
              <span class="muted">{ERROR_KINDS[kind].label}</span> <Time at={occurredAt} />
            </div>
            <p class="message">{message}</p>
            {stack && (
              <details open={index === 0 && !isUnblemished}>
                <summary>Stack</summary>
                <pre class="code unwrapped" tabIndex={0}>
                  {stack}
                </pre>
              </details>
            )}
          </li>
        ))}
      </ol>
    </Card>
  );
}

function factsOf(task: Task): Record<string, ComponentChildren> {
  const { spec, startedAt, finishedAt } = task;
  const time = (at: string | undefined): ComponentChildren => at && <FullTime at={at} />;
  const kept = task.state === "succeeded" ? spec.retention : spec.failureRetention;
  return {
    Name: <a href={linkToTasks({ name: spec.name })}>{spec.name}</a>,
    Queue: <QueueLink name={spec.queue} />,
    Tags: Object.keys(spec.tags).length > 0 && <TagLinks tags={spec.tags} />,
    Chain: task.chainId && <IdLink section="chains" id={task.chainId} />,
    Schedule: task.scheduleName && <a href={linkTo("schedules", task.scheduleName)}>{task.scheduleName}</a>,
    "Depends on":
      spec.dependsOn?.[0] &&
      spec.dependsOn.map((id) => (
        <div key={id}>
          <IdLink section="tasks" id={id} />
        </div>
      )),
    Fallback: task.fallbackId ? <IdLink section="tasks" id={task.fallbackId} /> : spec.onFailure?.name,
    Worker: task.workerId,
    Added: time(task.createdAt),
    Due: time(task.runAt),
    Started: time(startedAt),
    Finished: time(finishedAt),
    "Ran for": startedAt && finishedAt && span(Date.parse(finishedAt) - Date.parse(startedAt)),
    Deadline: time(spec.deadline),
    Attempts: `${task.attempts} of ${spec.maxRetries + 1}`,
    Backoff: `${spec.backoff.strategy}, from ${formatDuration(spec.backoff.delay)}`,
    Timeout: formatDuration(spec.timeout),
    Priority: spec.priority,
    "Unique key": spec.unique?.key,
    Concurrency: spec.concurrency && `${spec.concurrency.limit ?? 1} at a time for ${spec.concurrency.key}`,
    "Kept for": isFinal(task.state) && formatDuration(kept),
  };
}
