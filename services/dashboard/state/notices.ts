import { SECOND } from "../../../src/model/time.js";
import { Cell } from "./cell.js";

export interface Notice {
  readonly text: string;
  readonly failed?: boolean;
  readonly link?: string;
}

export interface Question {
  readonly title: string;
  readonly detail: string;
}

const MOST_NOTICES = 3;

export const notices = new Cell<readonly Notice[]>([]);
export const question = new Cell<(Question & { verb: string; answer: (yes: boolean) => void }) | undefined>(undefined);

/** A failure stays until it is dismissed. */
export function notify(notice: Notice): void {
  notices.value = [...notices.value, notice].slice(-MOST_NOTICES);
  if (!notice.failed) setTimeout(() => dismiss(notice), 6 * SECOND);
}

export function dismiss(notice: Notice): void {
  notices.value = notices.value.filter((other) => other !== notice);
}

export function ask(asked: Question, verb: string): Promise<boolean> {
  return new Promise((resolve) => {
    const answer = (yes: boolean): void => {
      question.value = undefined;
      resolve(yes);
    };
    question.value = { ...asked, verb, answer };
  });
}
