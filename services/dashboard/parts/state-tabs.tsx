import type { JSX } from "preact";
import type { TaskState } from "../../../src/model/state.js";
import { linkWith, route } from "../state/route.js";
import { capital, number } from "../text/format.js";
import { Icon } from "./icon.js";

interface StateTabsProps {
  readonly states: readonly TaskState[];
  readonly counts?: Readonly<Record<TaskState, number>>;
}

/** Filters the page's list by state. */
export function StateTabs({ states, counts }: StateTabsProps): JSX.Element {
  const total = counts && states.reduce((sum, state) => sum + counts[state], 0);
  return (
    <nav class="tabs" aria-label="State">
      {[undefined, ...states].map((state) => {
        const count = state ? counts?.[state] : total;
        return (
          <a
            key={state}
            class={state}
            href={linkWith({ state, page: undefined })}
            aria-current={route.value.query.state === state}
          >
            {state && <Icon name={state} />}
            {capital(state ?? "all")} {count !== undefined && <span class="muted">{number(count)}</span>}
          </a>
        );
      })}
    </nav>
  );
}
