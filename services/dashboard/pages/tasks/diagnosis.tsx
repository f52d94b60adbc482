import type { JSX } from "preact";
import type { ErrorKind } from "../../../../src/model/state.js";
import type { Task } from "../../api/shapes.js";
import { IdLink, Time } from "../../parts/marks.js";
import { Callout } from "../../parts/page.js";
import { useResource } from "../../state/resource.js";
import { plural } from "../../text/format.js";
import { getQueue } from "../queues/queue.js";
import { Hindrance, useWorkers } from "../queues/status.js";

export const ERROR_KINDS: Readonly<Record<ErrorKind, { readonly label: string; readonly mend: string }>> = {
  handler: {
    label: "The handler failed",
    mend: "Mend the cause and retry it. If the payload is at fault, edit a copy.",
  },
  timeout: { label: "Timed out", mend: "Retry it, or edit a copy to give it a longer timeout." },
  worker_lost: {
    label: "Worker lost",
    mend: "Look for a crash or a lack of memory in that worker's log, then retry it.",
  },
  no_handler: { label: "No handler", mend: "It runs once a worker on its queue has the handler." },
  expired: { label: "Deadline passed", mend: "A retry runs it with no deadline." },
  upstream: { label: "An earlier task did not succeed", mend: "Mend that task first." },
  cancelled: { label: "Cancelled", mend: "A retry starts it afresh." },
};

/** Why a task is not running or did not succeed, and what to do about it. */
export function Diagnosis({ task }: { task: Task }): JSX.Element | null {
  const { state, runAt, chainId, attempts, spec } = task;
  const error = task.errors.at(-1);
  const chain = chainId !== undefined && <IdLink section="chains" id={chainId} />;
  const next = runAt && (
    <>
      It is next tried <Time at={runAt} />.
    </>
  );

  if (state === "queued") return <Backlog queue={spec.queue} />;
  if (state === "waiting") {
    const causes = [
      chain && <>its step in chain {chain}</>,
      spec.dependsOn?.[0] && "the tasks that it depends on",
      spec.concurrency && `a turn at concurrency key ${spec.concurrency.key}`,
    ].filter(Boolean);
    return (
      <Callout tone="waiting" title="Not started yet">
        {causes.length > 0 && (
          <>
            It waits for{" "}
            {causes.map((cause, index) => (
              <span key={index}>
                {index > 0 && ", or "}
                {cause}
              </span>
            ))}
            .
          </>
        )}
      </Callout>
    );
  }
  if (
    !error ||
    state === "running" ||
    state === "succeeded" ||
    (state === "scheduled" && error.kind !== "no_handler")
  ) {
    return runAt ? (
      <Callout
        tone="waiting"
        title={
          <>
            Starts <Time at={runAt} />
          </>
        }
      />
    ) : null;
  }
  const { label, mend } = ERROR_KINDS[error.kind];
  return (
    <Callout
      tone={state === "failed" ? "failed" : state === "cancelled" ? "waiting" : "retrying"}
      title={<span class="message">{error.message}</span>}
    >
      {label}
      {state === "failed" && attempts > 1 && `, after ${plural(attempts, "attempt")}`}.{" "}
      {state === "retrying" ? next : mend} {chain && !runAt && <>A retry resumes chain {chain}.</>}
    </Callout>
  );
}

function Backlog({ queue: name }: { queue: string }): JSX.Element | null {
  const queue = useResource(name, (signal) => getQueue(name, signal)).data;
  const workers = useWorkers().data;
  return queue ? <Hindrance queue={queue} workers={workers} /> : null;
}
