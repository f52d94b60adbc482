// All that a page shows follows from the address's fragment, so any view can be shared, under any mount path.
import { Cell } from "./cell.js";

export type Query = Readonly<Record<string, string | undefined>>;

export interface Route {
  readonly section: string;
  readonly id: string | undefined;
  readonly query: Query;
}

export const route = new Cell(parse(location.hash));
addEventListener("hashchange", () => (route.value = parse(location.hash)));

export function linkTo(section: string, id?: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const search = new URLSearchParams(given).toString();
  return `#/${section}${id === undefined ? "" : `/${encodeURIComponent(id.toWellFormed())}`}${search && `?${search}`}`;
}

export function linkToTasks(query: Query): string {
  return linkTo("tasks", undefined, query);
}

/** The present page with some of its query changed. */
export function linkWith(changes: Query): string {
  const { section, id, query } = route.value;
  return linkTo(section, id, { ...query, ...changes });
}

export function go(link: string): void {
  location.hash = link;
}

function parse(hash: string): Route {
  const [, section = "", id, search] = /^#\/([^/?]*)(?:\/([^?]+)?)?(?:\?(.*))?$/.exec(hash) ?? [];
  const query = [...new URLSearchParams(search)].filter(([, value]) => value !== "");
  return { section, id: id && decode(id), query: Object.fromEntries(query) };
}

/** A link typed by hand may hold a bare percent sign. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
