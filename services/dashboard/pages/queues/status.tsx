// What may keep a queue's tasks from running.
import type { JSX } from "preact";
import { SECOND } from "../../../../src/model/time.js";
import { api } from "../../api/calls.js";
import type { Queue, Worker } from "../../api/shapes.js";
import { Action } from "../../parts/action.js";
import { Badge, QueueLink, Time, useNow } from "../../parts/marks.js";
import { Callout } from "../../parts/page.js";
import { type Resource, useResource } from "../../state/resource.js";

export function useWorkers(): Resource<readonly Worker[]> {
  return useResource("workers", api.listWorkersBriefly, { every: 10 * SECOND });
}

export function workersOn(queue: Queue, workers: readonly Worker[] | undefined): number | undefined {
  return workers?.filter(({ queues }) => queues.includes(queue.name)).length;
}

interface StatusProps {
  readonly queue: Queue;
  readonly workers: readonly Worker[] | undefined;
}

function isStarved({ queue, workers }: StatusProps): boolean {
  return queue.counts.queued > 0 && queue.counts.running === 0 && workersOn(queue, workers) === 0;
}

export function QueueBadge(props: StatusProps): JSX.Element | null {
  if (props.queue.settings.paused) return <Badge state="waiting" label="paused" />;
  if (props.queue.restingUntil) return <Badge state="retrying" label="resting" />;
  return isStarved(props) ? <Badge state="failed" label="no worker" /> : null;
}

export function Hindrance(props: StatusProps): JSX.Element | null {
  const { name, settings, restingUntil } = props.queue;
  const now = useNow();
  const link = <QueueLink name={name} />;
  if (settings.paused)
    return (
      <Callout tone="waiting" title={<>Queue {link} is paused</>}>
        No task starts until it is resumed.
      </Callout>
    );
  if (restingUntil) {
    return (
      <Callout tone="retrying" title={<>Queue {link} is resting after a run of failures</>}>
        It tries one task at a time{" "}
        {Date.parse(restingUntil) > now && (
          <>
            again <Time at={restingUntil} />,{" "}
          </>
        )}
        until one succeeds.
      </Callout>
    );
  }
  if (!isStarved(props)) return null;
  return (
    <Callout tone="failed" title={<>No worker takes tasks from queue {link}</>}>
      Start one with <code>baton worker FILE</code>, and check that it is given this queue.
    </Callout>
  );
}

export function PauseQueue({ queue: { name, settings, restingUntil } }: { queue: Queue }): JSX.Element {
  const paused = !settings.paused && restingUntil === undefined;
  const run = async (): Promise<{ text: string }> => {
    await api.updateQueue(name, { paused });
    return { text: paused ? `Paused ${name}. Running tasks will finish.` : `Resumed ${name}.` };
  };
  return <Action label={paused ? "Pause" : "Resume"} needs="updateQueue" run={run} />;
}
