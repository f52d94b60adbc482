import type { JSX } from "preact";
import { api } from "../../api/calls.js";
import type { Schedule } from "../../api/shapes.js";
import { Action } from "../../parts/action.js";
import type { Notice } from "../../state/notices.js";
import { linkTo } from "../../state/route.js";

/** Where the runs of a schedule are found. */
export function sectionOf({ spec }: Schedule): "tasks" | "chains" {
  return spec.chain ? "chains" : "tasks";
}

export function ScheduleActions({ schedule }: { schedule: Schedule }): JSX.Element {
  const { paused, spec } = schedule;
  const trigger = async (): Promise<Notice> => {
    const { id } = await api.triggerSchedule(spec.name);
    return { text: `Started a run of ${spec.name}.`, link: linkTo(sectionOf(schedule), id) };
  };
  const toggle = async (): Promise<Notice> => {
    await api.changeSchedule(spec.name, paused ? "resume" : "pause");
    return { text: `${paused ? "Resumed" : "Paused"} ${spec.name}.` };
  };
  return (
    <>
      <Action label="Run now" needs="triggerSchedule" run={trigger} />
      <Action label={paused ? "Resume" : "Pause"} needs={paused ? "resumeSchedule" : "pauseSchedule"} run={toggle} />
    </>
  );
}
