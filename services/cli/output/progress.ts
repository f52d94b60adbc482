import { note, showStatus } from "./terminal.js";

const BAR_WIDTH = 24;

export interface ProgressReport {
  readonly stage: string;
  /** From 0 to 1. */
  readonly fraction?: number;
  readonly detail?: string;
}

/** A bar on a terminal. In a log, a line for each stage and each tenth of the way. */
export function progressDisplay(): (report: ProgressReport) => void {
  let logged: string | undefined;
  return ({ stage, fraction, detail }) => {
    const percent = fraction === undefined ? undefined : `${Math.floor(fraction * 100)}%`;
    if (process.stderr.isTTY) {
      showStatus([stage, fraction === undefined ? "" : bar(fraction), percent, detail].filter(Boolean).join(" "));
      return;
    }
    const milestone = `${stage} ${Math.floor((fraction ?? -1) * 10)}`;
    if (milestone !== logged) note([stage, percent, detail].filter(Boolean).join(" "));
    logged = milestone;
  };
}

function bar(fraction: number): string {
  return `[${"#".repeat(Math.floor(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "-")}]`;
}
