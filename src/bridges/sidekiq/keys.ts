export interface SidekiqKeys {
  /** What every key starts with. */
  readonly prefix: string;
  /** The set of the names of all queues. */
  readonly queues: string;
  /** Jobs that wait for a time, of all queues together. The last is the retry set of go-workers2. */
  readonly sortedSets: readonly string[];
  list(queue: string): string;
}

export function sidekiqKeys(namespace: string | undefined): SidekiqKeys {
  const prefix = namespace ? `${namespace.replace(/:$/, "")}:` : "";
  return {
    prefix,
    queues: `${prefix}queues`,
    sortedSets: ["schedule", "retry", "goretry"].map((set) => prefix + set),
    list: (queue) => `${prefix}queue:${queue}`,
  };
}
