import type { JSX } from "preact";
import { countByState, TASK_STATES } from "../../../../src/model/state.js";
import type { Queue } from "../../api/shapes.js";
import { Icon } from "../../parts/icon.js";
import { linkToTasks } from "../../state/route.js";
import { capital, number } from "../../text/format.js";

export function totalOf(queues: readonly Queue[]): Queue["counts"] {
  return countByState((state) => queues.reduce((sum, queue) => sum + queue.counts[state], 0));
}

export function Tiles({ counts, queue }: { counts: Queue["counts"]; queue?: string }): JSX.Element {
  return (
    <nav class="tiles" aria-label="Tasks by state">
      {TASK_STATES.map((state) => (
        <a key={state} class={`tile ${state}`} href={linkToTasks({ queue, state })}>
          <span>
            <Icon name={state} />
            {capital(state)}
          </span>{" "}
          <strong class={counts[state] === 0 ? "zero" : undefined}>{number(counts[state])}</strong>
        </a>
      ))}
    </nav>
  );
}
