import type { JSX } from "preact";
import { formatDuration } from "../../../../src/model/duration.js";
import { notFound } from "../../../../src/model/errors.js";
import { api } from "../../api/calls.js";
import type { Queue } from "../../api/shapes.js";
import { Action } from "../../parts/action.js";
import { Field, type Fields, Form, readCount } from "../../parts/form.js";
import { Loaded } from "../../parts/loaded.js";
import { Card, Head } from "../../parts/page.js";
import { Plots } from "../../parts/plots.js";
import { useMay } from "../../state/caller.js";
import { notify } from "../../state/notices.js";
import { refreshAll, useResource } from "../../state/resource.js";
import { go, linkTo } from "../../state/route.js";
import { plural, span } from "../../text/format.js";
import { Tiles } from "./counts.js";
import { RecentFailures } from "./failures.js";
import { Hindrance, PauseQueue, QueueBadge, useWorkers, workersOn } from "./status.js";

export async function getQueue(name: string, signal: AbortSignal): Promise<Queue> {
  const queue = (await api.listQueues(signal)).find((candidate) => candidate.name === name);
  if (!queue) throw notFound("queue", name);
  return queue;
}

export function QueuePage({ id: name }: { id: string }): JSX.Element {
  const resource = useResource(name, (signal) => getQueue(name, signal));
  const workers = useWorkers().data;
  const remove = async (): Promise<{ text: string }> => {
    await api.deleteQueue(name);
    go(linkTo(""));
    return { text: `Deleted ${name}.` };
  };
  return (
    <Loaded from={resource}>
      {(queue) => {
        const stored = Object.values(queue.counts).reduce((sum, count) => sum + count, 0);
        const waited =
          queue.counts.queued > 0 ? `The oldest queued task has waited ${span(queue.latency)}` : "No task is queued";
        const served = workersOn(queue, workers);
        const confirm = {
          title: `Delete queue ${name}?`,
          detail: `Its settings and its ${plural(stored, "task")}, running ones included, go for good. Its schedules stay.`,
        };
        return (
          <>
            <Head
              title={name}
              under=""
              badge={<QueueBadge queue={queue} workers={workers} />}
              note={served === undefined ? waited : `${waited} · ${plural(served, "worker")}`}
            >
              <PauseQueue queue={queue} />
              <Action label="Delete queue" needs="deleteQueue" look="danger" confirm={confirm} run={remove} />
            </Head>
            <Hindrance queue={queue} workers={workers} />
            <Tiles counts={queue.counts} queue={name} />
            <Plots queue={name} />
            <Settings queue={queue} />
            <RecentFailures queue={name} />
          </>
        );
      }}
    </Loaded>
  );
}

function Settings({ queue: { name, settings } }: { queue: Queue }): JSX.Element {
  const { maxRunning, rateLimit, autoPause } = settings;
  const mayChange = useMay()("updateQueue");
  const save = async (fields: Fields): Promise<void> => {
    await api.updateQueue(name, {
      maxRunning: readCount(fields, "maxRunning") ?? 0,
      rateLimit: { count: readCount(fields, "rateLimit.count") ?? 0, period: fields("rateLimit.period") ?? "1s" },
      autoPause: { failures: readCount(fields, "autoPause.failures") ?? 0, rest: fields("autoPause.rest") ?? "1m" },
    });
    notify({ text: `Saved the settings of ${name}.` });
    refreshAll();
  };
  return (
    <Card title="Settings" aside={<span class="muted">Each holds across all workers</span>}>
      <Form key={JSON.stringify([maxRunning, rateLimit, autoPause])} onSubmit={save}>
        <fieldset disabled={!mayChange}>
          <Field label="Most running at once" name="maxRunning" value={maxRunning} placeholder="No limit" />
          <Field label="Most starts" name="rateLimit.count" value={rateLimit?.count} placeholder="No limit" />
          <Field
            label="In each period of"
            name="rateLimit.period"
            value={rateLimit && formatDuration(rateLimit.period)}
            placeholder="1s"
          />
          <Field
            label="Rest after failures in a row"
            name="autoPause.failures"
            value={autoPause?.failures}
            placeholder="Never"
          />
          <Field
            label="Rest for"
            name="autoPause.rest"
            value={autoPause && formatDuration(autoPause.rest)}
            placeholder="1m"
          />
        </fieldset>
        {mayChange && (
          <div class="actions">
            <button class="primary">Save settings</button>
          </div>
        )}
      </Form>
    </Card>
  );
}
