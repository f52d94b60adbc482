// The storage layer answers through callbacks, so that a batch of tasks shares one promise and not several for each.

export interface Caller<Result> {
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Starts a call for each item. Resolves when all have ended, with an error in the place of each that failed. */
export function gather<Item, Result>(
  items: readonly Item[],
  start: (item: Item, caller: Caller<Result>) => void,
): Promise<(Result | Error)[]> {
  return new Promise((done) => {
    const results = new Array<Result | Error>(items.length);
    const tally: Tally<Result> = { results, left: items.length, done };
    if (items.length === 0) done(results);
    items.forEach((item, index) => start(item, new Share(tally, index)));
  });
}

/** The results of `gather`, if none is an error. */
export function allOrThrow<Result>(results: (Result | Error)[]): Result[] {
  return results.map((result) => {
    if (result instanceof Error) throw result;
    return result;
  });
}

interface Tally<Result> {
  readonly results: (Result | Error)[];
  readonly done: (results: (Result | Error)[]) => void;
  left: number;
}

class Share<Result> implements Caller<Result> {
  constructor(
    private readonly tally: Tally<Result>,
    private readonly index: number,
  ) {}

  resolve(result: Result | Error): void {
    this.tally.results[this.index] = result;
    if (--this.tally.left === 0) this.tally.done(this.tally.results);
  }

  reject(error: unknown): void {
    this.resolve(error instanceof Error ? error : new Error(String(error)));
  }
}
