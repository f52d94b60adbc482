import type { Page, PageRequest } from "../../api/calls.js";
import { DEFAULT_ANSWER_BYTES, sizeOf } from "../messages/size.js";

/** Reads a page, and then a shorter one in its place for as long as it is too large for a client's default limit. */
export async function readPage<Item, Message>(
  request: PageRequest,
  read: (request: PageRequest) => Promise<Page<Item>>,
  encode: (item: Item) => Message,
): Promise<{ messages: Message[]; nextPageToken: string }> {
  const { items, nextPageToken = "" } = await read(request);
  const page = { messages: items.map(encode), nextPageToken };
  if (items.length <= 1 || request.pageSize === 1 || sizeOf(page) <= DEFAULT_ANSWER_BYTES) return page;
  const pageSize = Math.floor(Math.min(items.length, request.pageSize ?? Infinity) / 2);
  return readPage({ ...request, pageSize }, read, encode);
}
