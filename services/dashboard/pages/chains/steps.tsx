// A chain as a drawing whose size does not depend on the chain's.
import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { countByState, type TaskState } from "../../../../src/model/state.js";
import type { Step } from "../../api/shapes.js";
import { Icon } from "../../parts/icon.js";
import { Card } from "../../parts/page.js";
import { windowOf } from "../../parts/table.js";
import { linkTo, linkWith } from "../../state/route.js";
import { number, plural } from "../../text/format.js";

type Member = Step["tasks"][number];

/** What most deserves a look comes first. */
const URGENCY: readonly TaskState[] = [
  "failed",
  "retrying",
  "running",
  "queued",
  "scheduled",
  "waiting",
  "cancelled",
  "succeeded",
];
const STEPS_SHOWN = 20;
const TASKS_SHOWN = 4;
const MAP_CELLS = 100;

export function byUrgency(tasks: readonly Member[]): Member[] {
  return URGENCY.flatMap((state) => tasks.filter((task) => task.state === state));
}

export function countsOf(tasks: readonly Member[]): Record<TaskState, number> {
  return countByState((state) => tasks.filter((task) => task.state === state).length);
}

function stateOf(steps: readonly Step[]): TaskState {
  return URGENCY.find((state) => steps.some(({ tasks }) => tasks.some((task) => task.state === state))) ?? "succeeded";
}

/** The last step that has got anywhere, which is where the chain is now or where it ended. */
export function frontOf(steps: readonly Step[]): number {
  const hasBegun = ({ state }: Member): boolean => state !== "waiting" && state !== "cancelled";
  return Math.max(
    0,
    steps.findLastIndex(({ tasks }) => tasks.some(hasBegun)),
  );
}

export function Steps({ steps }: { steps: readonly Step[] }): JSX.Element {
  const { items, start, pager } = windowOf(steps, { parameter: "from", size: STEPS_SHOWN, around: frontOf(steps) });
  const tasks = useMemo(() => steps.flatMap((step) => step.tasks), [steps]);
  const done = tasks.filter(({ state }) => state === "succeeded").length;
  return (
    <Card
      title="Steps"
      aside={
        <span class="muted">
          {number(done)} of {plural(tasks.length, "task")} succeeded
        </span>
      }
    >
      {steps.length > STEPS_SHOWN && <StepMap steps={steps} start={start} />}
      <ol class="steps">
        {items.map((step, index) => (
          <StepBox key={start + index} step={step} position={start + index + 1} />
        ))}
      </ol>
      {pager}
    </Card>
  );
}

/** The whole chain on one line, with the part that is drawn below it raised. */
function StepMap({ steps, start }: { steps: readonly Step[]; start: number }): JSX.Element {
  const size = Math.ceil(steps.length / MAP_CELLS);
  return (
    <nav class="step-map" aria-label="All steps">
      {Array.from({ length: Math.ceil(steps.length / size) }, (_, cell) => {
        const from = cell * size;
        const part = steps.slice(from, from + size);
        const state = stateOf(part);
        const target = from + part.findIndex((step) => stateOf([step]) === state) + 1;
        const isShown = from < start + STEPS_SHOWN && from + size > start;
        return (
          <a
            key={cell}
            class={state}
            href={linkWith({ from: String(target) })}
            title={`Step ${number(target)}: ${state}`}
            aria-current={isShown}
            tabIndex={-1}
          />
        );
      })}
    </nav>
  );
}

function StepBox({ step, position }: { step: Step; position: number }): JSX.Element {
  const { tasks } = step;
  const state = stateOf([step]);
  const isWide = tasks.length > TASKS_SHOWN;
  const counts = countsOf(tasks);
  return (
    <li class={`step ${state}`} aria-label={`Step ${position}: ${state}`} data-row>
      <header>
        <span>Step {number(position)}</span> <span>{tasks.length === 0 ? "empty" : state}</span>
      </header>
      {isWide && (
        <div class="shares">
          {URGENCY.toReversed().map(
            (part) =>
              counts[part] > 0 && (
                <span
                  key={part}
                  class={part}
                  title={`${number(counts[part])} ${part}`}
                  style={{ flexGrow: counts[part] }}
                />
              ),
          )}
        </div>
      )}
      {(isWide ? byUrgency(tasks).slice(0, TASKS_SHOWN - 1) : tasks).map((task) => (
        <a
          key={task.id}
          class={`member ${task.state}`}
          href={linkTo("tasks", task.id)}
          title={`${task.name}: ${task.state}`}
        >
          <Icon name={task.state} />
          <span>{task.name}</span>
        </a>
      ))}
      {isWide && (
        <a href={linkWith({ step: String(position), state: undefined, page: undefined })}>
          All {number(tasks.length)} tasks
        </a>
      )}
    </li>
  );
}
