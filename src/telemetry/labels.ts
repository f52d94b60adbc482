/** Stands for every name past a bound. */
const OTHER = "(other)";

const MOST_QUEUES = 100;
const MOST_TASK_NAMES = 200;

/** Users choose the names of queues and tasks, and may make them up without end. The first ones seen keep theirs. */
export class Labels {
  readonly #queues = new Map<string, Set<string>>();
  #names = 0;

  queue(queue: string): string {
    if (!this.#queues.has(queue) && this.#queues.size < MOST_QUEUES) this.#queues.set(queue, new Set());
    return this.#queues.has(queue) ? queue : OTHER;
  }

  /** A name counts once for each queue that it is seen in. */
  task(task: { readonly queue: string; readonly name: string }): { queue: string; task: string } {
    const queue = this.queue(task.queue);
    const names = this.#queues.get(queue);
    if (names && !names.has(task.name) && this.#names < MOST_TASK_NAMES) {
      names.add(task.name);
      this.#names++;
    }
    return { queue, task: names?.has(task.name) ? task.name : OTHER };
  }
}
