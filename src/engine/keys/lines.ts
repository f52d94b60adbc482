// Joining and reading lines. What a line is for is the business of concurrency.ts and dependencies.ts.
import { ORPHAN_CHECK } from "../../model/follow-up.js";
import { endOf, PAGE_LENGTH, pageId, type Line, type LinePage, type Place } from "../../model/line.js";
import type { Core } from "../core.js";
import { ABSENT } from "../storage/records.js";
import type { Stored } from "../storage/writes.js";

/** How often a line or a page is asked whether it still has a reason to exist. */
export const LINE_CHECK = 10 * ORPHAN_CHECK;

export function newLine(core: Core, id: string): Line {
  const checkAt = core.now() + LINE_CHECK;
  return { id, origin: core.newToken(), served: 0, paged: 0, tail: [], holders: [], checkAt };
}

/** Adds a place at the end. Only committed places move to pages, since only their numbers are certain. */
export async function append(
  core: Core,
  { line, committed }: { line: Line; committed?: Line },
  place: Place,
): Promise<Line> {
  let { paged, tail } = line;
  const pages: Promise<unknown>[] = [];
  while (committed?.origin === line.origin && paged + PAGE_LENGTH <= endOf(committed)) {
    const id = pageId(line, paged);
    if (paged + PAGE_LENGTH > line.served && !core.knownPages.has(id)) {
      const places = tail.slice(0, PAGE_LENGTH);
      const page = { id, lineId: line.id, origin: line.origin, first: paged, places, checkAt: core.now() + LINE_CHECK };
      pages.push(
        core.linePages.update(id, (present) => present ?? page, ABSENT).then(() => core.knownPages.set(id, page)),
      );
    }
    paged += PAGE_LENGTH;
    tail = tail.slice(PAGE_LENGTH);
  }
  await Promise.all(pages);
  return { ...line, paged, tail: [...tail, place] };
}

/** The places from number `from` to the end of its page. There may be none if the line has since moved past it. */
export async function placesFrom(core: Core, line: Line, from: number): Promise<readonly Place[]> {
  if (from >= line.paged) return line.tail.slice(from - line.paged);
  const id = pageId(line, from);
  const page = core.knownPages.get(id) ?? (await core.linePages.get(id));
  if (page) core.knownPages.set(id, page);
  return page?.places.slice(from - page.first) ?? [];
}

/** Deletes the pages that a change to a line has left behind. */
export async function dropServedPages(core: Core, before: Line, after: Line | undefined): Promise<void> {
  const served = Math.min(before.paged, after?.origin === before.origin ? after.served : Infinity);
  const drops: Promise<unknown>[] = [];
  for (let page = Math.floor(before.served / PAGE_LENGTH); (page + 1) * PAGE_LENGTH <= served; page++) {
    drops.push(core.linePages.update(pageId(before, page * PAGE_LENGTH), () => undefined));
  }
  await Promise.all(drops);
}

/** A crash can leave a page behind. */
export async function checkPage(core: Core, stored: Stored<LinePage>): Promise<void> {
  const page = stored.value;
  const line = await core.lines.get(page.lineId);
  const needed = line?.origin === page.origin && line.served < page.first + PAGE_LENGTH;
  await core.linePages.replace(stored, needed ? { ...page, checkAt: core.now() + LINE_CHECK } : undefined);
}
