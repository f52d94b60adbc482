import type { JSX } from "preact";
import { hasCode } from "../../../../src/model/errors.js";
import { DEFAULT_QUEUE } from "../../../../src/model/spec.js";
import { isFinal } from "../../../../src/model/state.js";
import { MINUTE, SECOND } from "../../../../src/model/time.js";
import { api } from "../../api/calls.js";
import type { Chain, Schedule, Task } from "../../api/shapes.js";
import { Action } from "../../parts/action.js";
import { Body } from "../../parts/body.js";
import { Loaded } from "../../parts/loaded.js";
import { Badge, FullTime, IdLink, QueueLink, Time } from "../../parts/marks.js";
import { Card, Empty, Facts, Head } from "../../parts/page.js";
import { Table } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { go, linkTo } from "../../state/route.js";
import { plural } from "../../text/format.js";
import { ScheduleActions, sectionOf } from "./actions.js";

const CATCH_UP = { latest: "The latest one runs", none: "None runs", all: "All run" };

export function SchedulePage({ id: name }: { id: string }): JSX.Element {
  const resource = useResource(name, (signal) => api.getSchedule(name, signal));
  const confirm = {
    title: `Delete schedule ${name}?`,
    detail: "It starts no more runs. Those that it has started go on.",
  };
  const remove = async (): Promise<{ text: string }> => {
    await api.deleteSchedule(name);
    go(linkTo("schedules"));
    return { text: `Deleted ${name}.` };
  };
  return (
    <Loaded from={resource}>
      {(schedule) => {
        const { task, chain, cron, timeZone, catchUp, skipOverlap } = schedule.spec;
        const facts = {
          Cron: <code>{cron}</code>,
          "Time zone": timeZone,
          Starts: task?.name ?? `A chain of ${plural(chain?.steps.length ?? 0, "step")}`,
          Queue: task && <QueueLink name={task.queue ?? DEFAULT_QUEUE} />,
          "Missed ticks": CATCH_UP[catchUp],
          Overlap: skipOverlap ? "A tick is skipped while the last run goes on" : "Runs may overlap",
        };
        return (
          <>
            <Head
              title={name}
              under="schedules"
              badge={schedule.paused && <Badge state="waiting" label="paused" />}
              note={`${schedule.description} (${timeZone})`}
            >
              <ScheduleActions schedule={schedule} />
              <Action label="Delete" needs="deleteSchedule" look="danger" confirm={confirm} run={remove} />
            </Head>
            <div class="split">
              <div>
                <RecentRuns schedule={schedule} />
                {task && (
                  <Body
                    title="Payload"
                    json={task.payload}
                    base64={task.payloadBase64}
                    contentType={task.contentType}
                  />
                )}
              </div>
              <div>
                <NextRuns schedule={schedule} />
                <Card title="Details">
                  <Facts facts={facts} />
                </Card>
              </div>
            </div>
          </>
        );
      }}
    </Loaded>
  );
}

function NextRuns({ schedule: { spec, nextRunAt: after } }: { schedule: Schedule }): JSX.Element {
  const { cron, timeZone } = spec;
  const later = useResource(
    JSON.stringify([cron, timeZone, after]),
    async (signal) => (after ? (await api.previewSchedule({ cron, timeZone, after, count: "4" }, signal)).times : []),
    { every: MINUTE },
  );
  return (
    <Card title="Next runs">
      {after ? (
        <ol class="padded upcoming">
          {[after, ...(later.data ?? [])].map((at) => (
            <li key={at}>
              <FullTime at={at} />
            </li>
          ))}
        </ol>
      ) : (
        <p class="padded muted">None until it is resumed.</p>
      )}
    </Card>
  );
}

function RecentRuns({ schedule }: { schedule: Schedule }): JSX.Element {
  const section = sectionOf(schedule);
  return (
    <Card title="Recent runs">
      {schedule.runs.length === 0 ? (
        <Empty title="No runs yet" />
      ) : (
        <Table
          rows={schedule.runs.toReversed()}
          keyOf={(run) => run.id ?? run.tickAt}
          columns={[
            {
              title: "Run",
              kind: "main",
              cell: ({ id }) => (id ? <IdLink section={section} id={id} /> : <span class="muted">Skipped</span>),
            },
            { title: "Outcome", kind: "wide", cell: ({ id }) => id && <Outcome section={section} id={id} /> },
            { title: "Tick", cell: ({ tickAt }) => <Time at={tickAt} /> },
          ]}
        />
      )}
    </Card>
  );
}

function Outcome({ section, id }: { section: "tasks" | "chains"; id: string }): JSX.Element | null {
  const { data, error } = useResource<Task | Chain>(
    id,
    (signal) => (section === "tasks" ? api.getTaskStatus(id, signal) : api.getChain(id, signal)),
    { every: (last) => (last && !isFinal(last.state) ? 2 * SECOND : MINUTE) },
  );
  if (hasCode(error, "not_found")) return <span class="muted">No longer kept</span>;
  return data ? <Badge state={data.state} /> : null;
}
