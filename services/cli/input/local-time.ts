import type { InstantOptions } from "../../../src/json/instant.js";
import { formatTime } from "../output/format.js";
import { note } from "../output/terminal.js";

/** A file may hold thousands of dates, and a few show how all are read. */
const MOST_ECHOES = 3;
let echoes = 0;

/** Reads a date with no zone as local time, and says which zone that was. */
export const LOCAL_TIME: InstantOptions = {
  onLocalTime(field, instant) {
    if (++echoes > MOST_ECHOES) return;
    const { timeZone } = new Intl.DateTimeFormat().resolvedOptions();
    note(`${field} has no zone, so it is local time: ${formatTime(instant)} (${timeZone})`);
  },
};
