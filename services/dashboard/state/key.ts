import { Cell } from "./cell.js";
import { recall, remember } from "./storage.js";

export const apiKey = new Cell(recall("sessionStorage", "key") ?? recall("localStorage", "key"));

/** The server has asked for a key, or refused the one that it was given. */
export const keyWanted = new Cell(false);

/** Without `keep`, the key goes when the tab closes. */
export function setKey(key: string | undefined, { keep = false } = {}): void {
  remember("sessionStorage", "key", key);
  remember("localStorage", "key", keep ? key : undefined);
  apiKey.value = key;
  keyWanted.value = false;
}
