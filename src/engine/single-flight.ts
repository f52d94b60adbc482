import { BusyMap } from "../model/busy-map.js";

/** `waited` says that it comes after another run, and may stand for several calls. */
type Work = (waited: boolean) => Promise<void>;

interface Flight {
  readonly done: Promise<void>;
  readonly subject: string | undefined;
  next?: { work: Work; subject: string | undefined; readonly done: Promise<void> };
}

/** Runs one piece of work at a time for each key. Calls that come meanwhile share one more run, of the latest work. */
export class SingleFlight {
  readonly #flights = new BusyMap<string, Flight>();

  /** A call with the `subject` of the run in flight has nothing to add, and shares that run. */
  run(key: string, work: Work, subject?: string): Promise<void> {
    const flight = this.#flights.get(key);
    if (!flight) return this.#start(key, work, subject);
    if (subject !== undefined && subject === flight.subject) return flight.done;
    if (flight.next) {
      flight.next.work = work;
      flight.next.subject = subject;
      return flight.next.done;
    }
    const again = (): Promise<void> => this.#start(key, () => next.work(true), next.subject);
    const next = { work, subject, done: flight.done.then(again, again) };
    flight.next = next;
    return next.done;
  }

  #start(key: string, work: Work, subject: string | undefined): Promise<void> {
    const flight: Flight = {
      subject,
      done: work(false).finally(() => {
        if (!flight.next) this.#flights.delete(key);
      }),
    };
    this.#flights.set(key, flight);
    return flight.done;
  }
}
