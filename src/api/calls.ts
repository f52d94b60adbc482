// What calls of every kind share.
import type { Millis } from "../model/time.js";

export interface WaitOptions {
  /** How long to wait. Default: not at all. */
  readonly wait?: Millis;
  /** Ends the wait early. The call still answers, as if the time had run out. */
  readonly signal?: AbortSignal;
}

export interface PageRequest {
  /** Default 50. A page may be short and still have a next one. */
  readonly pageSize?: number;
  readonly pageToken?: string;
}

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Missing on the last page. */
  readonly nextPageToken?: string;
}
