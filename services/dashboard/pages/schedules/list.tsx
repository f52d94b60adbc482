import type { ComponentChildren, JSX } from "preact";
import { SECOND } from "../../../../src/model/time.js";
import { api } from "../../api/calls.js";
import type { Schedule } from "../../api/shapes.js";
import { Loaded } from "../../parts/loaded.js";
import { Badge, Time } from "../../parts/marks.js";
import { Card, Empty, Head } from "../../parts/page.js";
import { type Column, Table, TokenPager } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { linkTo, type Query } from "../../state/route.js";
import { plural } from "../../text/format.js";
import { ScheduleActions, sectionOf } from "./actions.js";

const COLUMNS: readonly Column<Schedule>[] = [
  { title: "Schedule", kind: "main", cell: ({ spec }) => <a href={linkTo("schedules", spec.name)}>{spec.name}</a> },
  {
    title: "When",
    kind: "wide",
    cell: ({ description, spec }) => (
      <span class="stacked">
        {description}{" "}
        <span class="id muted">
          {spec.cron} · {spec.timeZone}
        </span>
      </span>
    ),
  },
  {
    title: "Starts",
    kind: "labelled",
    cell: ({ spec }) => spec.task?.name ?? `a chain of ${plural(spec.chain?.steps.length ?? 0, "step")}`,
  },
  {
    title: "Next run",
    kind: "labelled",
    cell: ({ nextRunAt }) => (nextRunAt ? <Time at={nextRunAt} /> : <Badge state="waiting" label="paused" />),
  },
  { title: "Last run", kind: "labelled", cell: lastRunOf },
  { title: "Actions", kind: "controls", cell: (schedule) => <ScheduleActions schedule={schedule} /> },
];

export function ScheduleList({ query: { page } }: { query: Query }): JSX.Element {
  const schedules = useResource(page ?? "", (signal) => api.listSchedules({ pageToken: page }, signal), {
    every: 5 * SECOND,
  });
  return (
    <>
      <Head title="Schedules" />
      <Card>
        <Loaded from={schedules}>
          {({ items, nextPageToken }) => (
            <>
              {items.length > 0 ? (
                <Table rows={items} keyOf={({ spec }) => spec.name} columns={COLUMNS} />
              ) : (
                <Empty title={nextPageToken ? "None on this page" : "No schedules"}>
                  A schedule starts a task or a chain at set times. See <code>baton schedule --help</code>.
                </Empty>
              )}
              <TokenPager next={nextPageToken} />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}

function lastRunOf(schedule: Schedule): ComponentChildren {
  const run = schedule.runs.findLast(({ id }) => id !== undefined);
  return run ? (
    <a href={linkTo(sectionOf(schedule), run.id)}>
      <Time at={run.tickAt} />
    </a>
  ) : (
    <span class="muted">none yet</span>
  );
}
