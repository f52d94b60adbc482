import type { ComponentChildren, JSX } from "preact";
import { linkWith, route } from "../state/route.js";
import { number } from "../text/format.js";

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** On a phone, a row becomes a card, where `count` and `labelled` cells carry their titles. */
  readonly kind?: "main" | "wide" | "count" | "labelled" | "controls";
}

interface TableProps<Row> {
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row) => string;
  readonly columns: readonly Column<Row>[];
}

export function Table<Row>({ rows, keyOf, columns }: TableProps<Row>): JSX.Element {
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th key={title} class={kind} scope="col">
                <span class={kind === "controls" ? "unseen" : undefined}>{title}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)} data-row>
              {columns.map(({ title, kind, cell }) => (
                <td key={title} class={kind} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A list holds still while someone aims at one of its rows. */
export function isAimedAt(): boolean {
  const hovers = matchMedia("(hover: hover)").matches && document.querySelector("[data-row]:hover") !== null;
  return hovers || document.querySelector("[data-row] :focus-visible, dialog[open]") !== null;
}

/** For a list that the server hands out by token. */
export function TokenPager({ next }: { next: string | undefined }): JSX.Element | null {
  const isFirst = route.value.query.page === undefined;
  if (isFirst && next === undefined) return null;
  return (
    <nav class="pager" aria-label="Pages">
      {!isFirst && (
        <a class="button" href={linkWith({ page: undefined })} data-key="[">
          First page
        </a>
      )}
      {next !== undefined && (
        <a class="button" href={linkWith({ page: next })} data-key="]">
          Next page
        </a>
      )}
    </nav>
  );
}

interface Window {
  /** The query parameter that holds the position, counted from 1. */
  readonly parameter: string;
  readonly size: number;
  /** An index to show where the link names none. */
  readonly around?: number;
}

/** The part of a list, held whole, that the link asks for, and the pager that leads to the rest. */
export function windowOf<Item>(
  all: readonly Item[],
  { parameter, size, around = 0 }: Window,
): { items: readonly Item[]; start: number; pager: ComponentChildren } {
  const asked = Number(route.value.query[parameter] ?? NaN) - 1;
  const index = Math.max(0, Math.min(all.length - 1, Number.isInteger(asked) ? asked : around));
  const start = index - (index % size);
  const end = Math.min(all.length, start + size);
  const pager = all.length > size && (
    <nav class="pager" aria-label="Pages">
      <span class="muted">
        {number(start + 1)} to {number(end)} of {number(all.length)}
      </span>
      {start > 0 && (
        <a class="button" href={linkWith({ [parameter]: String(start - size + 1) })} data-key="[">
          Previous
        </a>
      )}
      {end < all.length && (
        <a class="button" href={linkWith({ [parameter]: String(end + 1) })} data-key="]">
          Next
        </a>
      )}
    </nav>
  );
  return { items: all.slice(start, end), start, pager };
}
