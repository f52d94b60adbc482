import { createInbox, type Msg } from "nats";
import type { Millis } from "../../model/time.js";
import type { Stream } from "./jetstream.js";

/** A pull from a consumer that is gone gets no answer at all from some servers. */
const SILENCE = 2000;
const NO_RESPONDERS = 503;

export interface Pulled {
  readonly messages: Msg[];
  /** False if the consumer did not answer, and so may be gone. */
  readonly answered: boolean;
}

/** Takes the messages that a consumer has now. With `wait`, it waits that long for the first. */
export function pull(
  stream: Stream,
  request: { readonly consumer: string; readonly max: number; readonly maxBytes?: number; readonly wait?: Millis },
): Promise<Pulled> {
  const { wire } = stream;
  return new Promise((resolve, reject) => {
    const messages: Msg[] = [];
    const inbox = createInbox();
    const unsubscribe = wire.subscribe(inbox, (message) => {
      if (!message.reply) finish(message.headers?.code !== NO_RESPONDERS);
      else if (messages.push(message) === request.max) finish(true);
    });
    const expires = request.wait && request.wait * 1e6;
    const body = JSON.stringify({ batch: request.max, max_bytes: request.maxBytes, no_wait: true, expires });
    wire.send(`$JS.API.CONSUMER.MSG.NEXT.${stream.name}.${request.consumer}`, body, { reply: inbox });

    let heard = -1;
    const watchdog = setInterval(() => {
      if (heard === messages.length) finish(heard > 0);
      heard = messages.length;
    }, SILENCE / 2);
    const stopWatching = wire.onEnd((reason) => {
      clearInterval(watchdog);
      reject(reason);
    });
    function finish(answered: boolean): void {
      clearInterval(watchdog);
      stopWatching();
      unsubscribe();
      resolve({ messages, answered });
    }
  });
}
