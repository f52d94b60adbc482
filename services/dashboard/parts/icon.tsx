import type { JSX } from "preact";

const RING = "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2";

/** Each state has a shape as well as a colour. */
const PATHS = {
  scheduled: `${RING}M8 5v3l2 1.5`,
  waiting: "M6 4v8M10 4v8",
  queued: "M3 4.5h10M3 8h10M3 11.5h6",
  running: "M5 3.5v9L12.5 8z",
  retrying: "M13 8a5 5 0 1 1-1.6-3.7L13 5.8M13 2.5v3.3H9.7",
  succeeded: "M3 8.5l3.3 3.3L13 4.7",
  failed: "M4 4l8 8M12 4l-8 8",
  cancelled: `${RING}M3.8 12.2l8.4-8.4`,
  find: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.5 10.5L14 14",
  theme: "M13.5 9.5a5.8 5.8 0 1 1-7-7 4.7 4.7 0 0 0 7 7z",
  keys: "M1.5 4h13v8h-13zM5.5 9.5h5M4.5 6.7h0M8 6.7h0M11.5 6.7h0",
  add: "M8 3v10M3 8h10",
} as const;

export function Icon({ name }: { name: keyof typeof PATHS }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
