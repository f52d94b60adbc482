import type { Deadline, handleServerStreamingCall, handleUnaryCall, Metadata, StatusObject } from "@grpc/grpc-js";
import type { Api } from "../api/api.js";
import type { WaitOptions } from "../api/calls.js";
import { BusyMap } from "../model/busy-map.js";
import { BatonError } from "../model/errors.js";
import { DAY, type Millis } from "../model/time.js";
import type { Logger } from "../ports/logger.js";
import { readApiKey } from "./metadata.js";
import { toStatus } from "./status.js";

/** The most that is set aside, before a caller's deadline, for an answer to reach it. */
const MAX_MARGIN: Millis = 250;

/** One call, as the code that answers it sees it. */
export class Call {
  readonly metadata: Metadata;
  /** The time left for the backend, from the call's arrival. */
  readonly budget: Millis;
  /** Set once no answer can reach the caller. */
  gone = false;
  readonly #margin: Millis;
  #waits: AbortController | undefined;
  #waitsEnded = false;

  constructor(metadata: Metadata, deadline: Deadline) {
    const remaining = Math.max(Number(deadline) - Date.now(), 0);
    this.metadata = metadata;
    this.#margin = Math.min(remaining / 5, MAX_MARGIN);
    this.budget = remaining - this.#margin;
  }

  /** Fires when waiting should end. Made on demand, as most calls never wait. */
  get signal(): AbortSignal {
    this.#waits ??= new AbortController();
    if (this.#waitsEnded) this.#waits.abort();
    return this.#waits.signal;
  }

  /** Shortens a wait that would outlast the caller, who would rather have the answer than a timeout. */
  waitFor(wait: Millis | undefined): WaitOptions {
    if (!wait) return {};
    return { wait: Math.min(wait, Math.floor(this.budget - this.#margin)), signal: this.signal };
  }

  endWaits(): void {
    this.#waitsEnded = true;
    this.#waits?.abort();
  }

  abandon(): void {
    this.gone = true;
    this.endWaits();
  }
}

export interface DispatcherOptions {
  /** The API as the holder of a key may use it. */
  readonly authorize: (key: string | undefined) => Api;
  readonly logger: Logger | undefined;
}

/** Turns plain async functions into gRPC handlers, with what all calls share: access, deadlines, cancelling, errors. */
export class Dispatcher {
  readonly #options: DispatcherOptions;
  readonly #running = new BusyMap<Call, Promise<void>>();
  #draining = false;

  constructor(options: DispatcherOptions) {
    this.#options = options;
  }

  unary<Request, Response>(
    answer: (api: Api, request: Request, call: Call) => Promise<Response>,
  ): handleUnaryCall<Request, Response> {
    return (surface, respond) => {
      const call = new Call(surface.metadata, surface.getDeadline());
      const abandon = (): void => call.abandon();
      const giveUp = (): void => {
        abandon();
        respond(toStatus(new BatonError("unavailable", "the backend has not answered within the call's deadline")));
      };
      // A timer cannot be set for much longer, and every call to a backend ends long before.
      const timer = call.budget < DAY ? setTimeout(giveUp, call.budget) : undefined;
      surface.on("cancelled", abandon);
      this.#run(call, async () => {
        try {
          const response = await answer(this.#apiFor(call), surface.request, call);
          if (!call.gone) respond(null, response);
        } catch (error) {
          if (!call.gone) respond(this.#statusOf(error, surface.getPath()));
        } finally {
          clearTimeout(timer);
          surface.off("cancelled", abandon);
        }
      });
    };
  }

  /** The next message is asked for only once the one before has left, so a slow reader holds up its source. */
  stream<Request, Response>(
    produce: (api: Api, request: Request, call: Call) => AsyncIterable<Response>,
  ): handleServerStreamingCall<Request, Response> {
    return (surface) => {
      const call = new Call(surface.metadata, surface.getDeadline());
      let resume: (() => void) | undefined;
      call.signal.addEventListener("abort", () => resume?.());
      surface.on("cancelled", () => call.abandon());
      this.#run(call, async () => {
        try {
          for await (const message of produce(this.#apiFor(call), surface.request, call)) {
            if (call.signal.aborted) break;
            await new Promise<void>((resolve) => surface.write(message, (resume = resolve)));
          }
          if (call.gone) return;
          if (call.signal.aborted) throw new BatonError("unavailable", "the server is shutting down");
          surface.end();
        } catch (error) {
          if (!call.gone) surface.emit("error", this.#statusOf(error, surface.getPath()));
        }
      });
    };
  }

  /** Ends every wait and stream, now and from now on, and resolves when the calls under way have finished. */
  async drain(): Promise<void> {
    this.#draining = true;
    for (const [call] of this.#running.entries()) call.endWaits();
    await Promise.all(this.#running.values());
  }

  #run(call: Call, work: () => Promise<void>): void {
    if (this.#draining) call.endWaits();
    this.#running.set(
      call,
      work().finally(() => this.#running.delete(call)),
    );
  }

  #apiFor(call: Call): Api {
    return this.#options.authorize(readApiKey(call.metadata));
  }

  #statusOf(error: unknown, method: string): StatusObject {
    if (error instanceof BatonError) return toStatus(error);
    this.#options.logger?.error({ err: error, method }, "a gRPC call failed unexpectedly");
    return toStatus(new BatonError("internal", "the server failed unexpectedly: its log has the cause"));
  }
}
