// Small things that show one value.
import type { JSX } from "preact";
import { SECOND } from "../../../src/model/time.js";
import type { Tags } from "../../../src/model/spec.js";
import type { TaskState } from "../../../src/model/state.js";
import { Cell, useCell } from "../state/cell.js";
import { linkTo, linkToTasks } from "../state/route.js";
import { moment, relative } from "../text/format.js";
import { formatTags } from "../text/tags.js";
import { Icon } from "./icon.js";

const ticks = new Cell(0);
setInterval(() => ticks.value++, SECOND);

/** The present, for a component that is redrawn as it passes. */
export function useNow(): number {
  useCell(ticks);
  return Date.now();
}

export function Time({ at }: { at: string }): JSX.Element {
  return (
    <time dateTime={at} title={moment(at)}>
      {relative(at, useNow())}
    </time>
  );
}

export function FullTime({ at }: { at: string }): JSX.Element {
  return (
    <>
      {moment(at)}{" "}
      <span class="muted">
        <Time at={at} />
      </span>
    </>
  );
}

export function Badge({ state, label }: { state: TaskState; label?: string }): JSX.Element {
  return (
    <span class={`badge ${state}`}>
      <Icon name={state} />
      {label ?? state}
    </span>
  );
}

export function IdLink({ section, id }: { section: string; id: string }): JSX.Element {
  return (
    <a class="id" href={linkTo(section, id)}>
      {id}
    </a>
  );
}

export function QueueLink({ name }: { name: string }): JSX.Element {
  return <a href={linkTo("queues", name)}>{name}</a>;
}

export function TagLinks({ tags }: { tags: Tags }): JSX.Element {
  return (
    <span class="chips">
      {Object.entries(tags).map(([name, value]) => (
        <a key={name} class="chip" href={linkToTasks({ tags: formatTags({ [name]: value }) })}>
          {name}={value}
        </a>
      ))}
    </span>
  );
}

export function ProgressBar({ fraction }: { fraction: number }): JSX.Element {
  return (
    <span class="progress">
      <progress value={fraction} aria-label="Progress" />
      <span>{Math.round(fraction * 100)}%</span>
    </span>
  );
}
