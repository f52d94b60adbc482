import type { Page, PageRequest } from "../../api/calls.js";
import { encodeOptionalCount, encodeText } from "./scalars.js";

export interface PageFields {
  readonly pageSize: number;
  readonly pageToken: string;
}

export function encodePageRequest(page: PageRequest): PageFields {
  return {
    pageSize: encodeOptionalCount(page.pageSize, "pageSize"),
    pageToken: encodeText(page.pageToken ?? "", "pageToken"),
  };
}

export function decodePageRequest(page: PageFields): PageRequest {
  return { pageSize: page.pageSize || undefined, pageToken: page.pageToken || undefined };
}

export function decodePage<Item>(items: readonly Item[], nextPageToken: string): Page<Item> {
  return nextPageToken === "" ? { items } : { items, nextPageToken };
}
