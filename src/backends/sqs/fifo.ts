import { randomUUID } from "node:crypto";
import {
  CreateQueueCommand,
  DeleteMessageBatchCommand,
  GetQueueAttributesCommand,
  GetQueueUrlCommand,
  ReceiveMessageCommand,
  SendMessageBatchCommand,
  type BatchResultErrorEntry,
} from "@aws-sdk/client-sqs";
import { BatonError } from "../../model/errors.js";
import { SECOND, type Millis } from "../../model/time.js";
import { sleep, systemClock } from "../../ports/clock.js";
import { isMissingQueue, type Call, type SqsService } from "./service.js";

/** The most entries that SQS takes or gives in one call. */
const BATCH = 10;
const MOST_TRIES = 3;
const RETRY_PAUSE: Millis = 50;
const LONG_POLL_SECONDS = 20;

const ATTRIBUTES = {
  FifoQueue: "true",
  MessageRetentionPeriod: String(14 * 24 * 3600),
  // How long a process that dies between receiving and deleting holds up the queue.
  VisibilityTimeout: "5",
};

/**
 * One SQS queue, created on first use.
 *
 * It is FIFO with one message group, because the engine takes a message that newer ones have overtaken for lost, and
 * would keep publishing a standard queue's backlog again. A group gives out nothing while some of it is in flight, so
 * messages are deleted as soon as they are received.
 */
export class Fifo {
  readonly #service: SqsService;
  readonly #name: string;
  #url: Promise<string | undefined> | undefined;

  constructor(service: SqsService, name: string) {
    this.#service = service;
    this.#name = name;
  }

  open(): Promise<string | undefined> {
    return (this.#url ??= this.#findOrCreate().catch((error: unknown) => {
      this.#url = undefined;
      throw error;
    }));
  }

  /** A body is sent as base64, since SQS refuses some of Unicode. */
  async send(bodies: readonly string[]): Promise<void> {
    for (let start = 0; start < bodies.length; start += BATCH) {
      const entries = bodies.slice(start, start + BATCH).map((body, index) => ({
        Id: String(index),
        MessageBody: Buffer.from(body).toString("base64"),
        MessageGroupId: "baton",
        MessageDeduplicationId: randomUUID(),
      }));
      await this.#batch(entries, (Entries) =>
        this.#call(
          (QueueUrl) => (sqs, options) => sqs.send(new SendMessageBatchCommand({ QueueUrl, Entries }), options),
        ),
      );
    }
  }

  /** Receives and deletes up to `max` messages, and at most one batch. */
  async take(max: number): Promise<string[]> {
    const input = { MaxNumberOfMessages: Math.min(max, BATCH), WaitTimeSeconds: 0 };
    const { Messages = [] } = await this.#call(
      (QueueUrl) => (sqs, options) => sqs.send(new ReceiveMessageCommand({ QueueUrl, ...input }), options),
    );
    const entries = Messages.map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
    // What could not be deleted comes again, and the engine drops it then.
    await this.#batch(entries, (Entries) =>
      this.#call(
        (QueueUrl) => (sqs, options) => sqs.send(new DeleteMessageBatchCommand({ QueueUrl, Entries }), options),
      ),
    ).catch(() => undefined);
    return Messages.map(({ Body = "" }) => Buffer.from(Body, "base64").toString());
  }

  /** One long poll, which says whether a message came. It hides none, so breaking it off loses none. */
  async peek(): Promise<boolean> {
    const input = { MaxNumberOfMessages: 1, WaitTimeSeconds: LONG_POLL_SECONDS, VisibilityTimeout: 0 };
    const { Messages = [] } = await this.#call(
      (QueueUrl) => (sqs, options) => sqs.send(new ReceiveMessageCommand({ QueueUrl, ...input }), options),
      LONG_POLL_SECONDS * SECOND,
    );
    return Messages.length > 0;
  }

  /** Counts messages in flight too: they may be coming back, and hold up the rest until they do. */
  async depth(): Promise<number> {
    const names = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"] as const;
    const { Attributes } = await this.#call(
      (QueueUrl) => (sqs, options) =>
        sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: [...names] }), options),
    );
    return names.reduce((sum, name) => sum + Number(Attributes?.[name] ?? 0), 0);
  }

  /** A batch call can succeed while some of its entries fail. Only those are sent again. */
  async #batch<Entry extends { Id: string }>(
    entries: Entry[],
    send: (entries: Entry[]) => Promise<{ Failed?: BatchResultErrorEntry[] }>,
  ): Promise<void> {
    for (let left = entries, tries = 1; left.length > 0; tries++) {
      if (tries > 1) await sleep(systemClock, RETRY_PAUSE);
      const { Failed = [] } = await send(left);
      const final = Failed.find(({ SenderFault }) => SenderFault === true || tries === MOST_TRIES);
      if (final) {
        const message = `${this.#service.name} refused ${Failed.length} of a batch's messages (${String(final.Code)})`;
        throw new BatonError(final.SenderFault ? "failed_precondition" : "unavailable", message);
      }
      left = left.filter(({ Id }) => Failed.some((failure) => failure.Id === Id));
    }
  }

  async #call<T>(call: (url: string | undefined) => Call<T>, wait?: Millis): Promise<T> {
    const url = await this.open();
    try {
      return await this.#service.call(call(url), wait);
    } catch (error) {
      if (isMissingQueue(error)) this.#url = undefined;
      throw error;
    }
  }

  /** Looking first lets queues be made beforehand, with other attributes, for credentials that may create none. */
  async #findOrCreate(): Promise<string | undefined> {
    const QueueName = this.#name;
    const { QueueUrl } = await this.#service
      .call((sqs, options) => sqs.send(new GetQueueUrlCommand({ QueueName }), options))
      .catch((error: unknown) => {
        if (!isMissingQueue(error)) throw error;
        const command = new CreateQueueCommand({ QueueName, Attributes: ATTRIBUTES });
        return this.#service.call((sqs, options) => sqs.send(command, options));
      });
    return QueueUrl;
  }
}
