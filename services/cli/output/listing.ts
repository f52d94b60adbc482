import type { Command } from "commander";
import type { Page, PageRequest } from "../../../src/api/calls.js";
import { pageJson } from "../../../src/json/write.js";
import { LIMITS } from "../../../src/model/limits.js";
import { flag, wholeNumber } from "../flags/values.js";
import { type Columns, table } from "./table.js";
import { note, print, printJson } from "./terminal.js";

const DEFAULT_LIMIT = 50;

export interface PageFlags {
  readonly limit?: number;
  readonly pageToken?: string;
}

/** How to show one kind of thing. */
export interface Listing<Item> {
  readonly noun: string;
  readonly columns: Columns<Item>;
  readonly toJson: (item: Item) => object;
}

export function addPageFlags(command: Command): Command {
  return command
    .addOption(flag("--limit <count>", `the most to list, or 0 for all; default ${DEFAULT_LIMIT}`, wholeNumber))
    .option("--page-token <token>", "go on where an earlier list ended");
}

/** Follows pages, which may be short, until the limit is reached or they end. */
export async function collect<Item>(
  list: (request: PageRequest) => Promise<Page<Item>>,
  { limit = DEFAULT_LIMIT, pageToken }: PageFlags,
): Promise<Page<Item>> {
  const wanted = limit === 0 ? Infinity : limit;
  const items: Item[] = [];
  do {
    const page = await list({ pageToken, pageSize: Math.min(wanted - items.length, LIMITS.pageSize) });
    items.push(...page.items);
    pageToken = page.nextPageToken;
  } while (pageToken !== undefined && items.length < wanted);
  return { items, nextPageToken: pageToken };
}

export async function printList<Item>(
  page: Page<Item>,
  listing: Listing<Item>,
  flags: { readonly json?: boolean },
): Promise<void> {
  if (flags.json) {
    printJson(pageJson(page, listing.toJson));
  } else if (page.items.length === 0) {
    note(`No ${listing.noun}s.`);
  } else {
    print(await table(page.items, listing.columns));
    if (page.nextPageToken !== undefined) note("There may be more: raise --limit, or give --limit 0 for all.");
  }
}
