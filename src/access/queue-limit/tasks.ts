import type { Page } from "../../api/calls.js";
import type { Added, ChainView, TaskApi, TaskFilter, TaskView } from "../../api/tasks.js";
import { BatonError, invalid, notFound, notStored, quote } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { TaskSpec } from "../../model/spec.js";
import { orMissing, type Scope } from "./scope.js";
import type { Seals } from "./seals.js";

/** Each chain of a page has to be read to learn its queues. */
const MOST_CHAINS_READ = 100;

export function limitTasks(api: TaskApi, scope: Scope, seals: Seals): TaskApi {
  const showTask = (task: TaskView): TaskView => {
    const { queue, onFailure } = task.spec;
    if (!scope.has(queue)) throw notFound("task", task.id);
    if (!onFailure || scope.holds({ task: onFailure })) return task;
    return { ...task, spec: { ...task.spec, onFailure: undefined }, fallbackId: undefined };
  };
  const showChain = (chain: ChainView): ChainView => {
    if (!scope.holdsChain(chain)) throw notFound("chain", chain.id);
    return chain;
  };
  const findTask = (id: string): Promise<TaskView> => api.getTask(id).then(showTask);
  const findChain = (id: string): Promise<ChainView> => api.getChain(id).then(showChain);

  /** A change to a step spreads through its chain. */
  const mayChange = async (id: string): Promise<void> => {
    const { chainId } = await findTask(id);
    const chain = chainId === undefined ? undefined : await api.getChain(chainId).catch(orMissing);
    if (!chain || scope.holdsChain(chain)) return;
    const message = `id ${quote(id)} is a step of a chain that also uses other queues, so this key may not change it`;
    throw new BatonError("permission_denied", message, { field: "id" });
  };

  /** A task receives the results of its dependencies. `own` are the ids known to be the key's, and gains those read. */
  const mayDepend = async ({ dependsOn = [] }: TaskSpec, at: string, own: Set<string>): Promise<void> => {
    for (const [place, id] of dependsOn.entries()) {
      if (!own.has(id) && !(await findTask(id).catch(orMissing))) throw notStored(id, `${at}dependsOn[${place}]`);
      own.add(id);
    }
  };

  /** All queues share one set of ids. To call another queue's task a duplicate would drop this one unnoticed. */
  const ownTask = async (added: Added): Promise<Added> => {
    const holder = added.duplicate ? await api.getTask(added.id).catch(orMissing) : undefined;
    if (holder && !scope.has(holder.spec.queue)) throw idTaken(added.id);
    return added;
  };

  return {
    async addTask(task, options) {
      scope.requireAll({ task });
      await mayDepend(task, "", new Set());
      return ownTask(await api.addTask(task, options));
    },
    async addTasks(tasks, options) {
      for (const task of tasks) scope.requireAll({ task });
      // Asked first as well, so that a refused batch adds nothing, and its tasks may depend on each other.
      const own = new Set(tasks.flatMap(({ id }) => id ?? []));
      await Promise.all(Array.from(own, (id) => ownTask({ id, duplicate: true })));
      for (const [index, task] of tasks.entries()) await mayDepend(task, `tasks[${index}].`, own);
      return Promise.all((await api.addTasks(tasks, options)).map(ownTask));
    },
    async getTask(id, options) {
      if (options?.wait) await findTask(id);
      return showTask(await api.getTask(id, options));
    },
    async *watchTask(id, options) {
      await findTask(id);
      for await (const task of api.watchTask(id, options)) yield showTask(task);
    },
    async listTasks(filter = {}) {
      if (filter.queue !== undefined) scope.require(filter.queue);
      const page = await (filter.queue === undefined ? listInTurn(api, scope.queues, filter) : api.listTasks(filter));
      return { ...page, items: page.items.map(showTask) };
    },
    cancelTask: (id) => mayChange(id).then(async () => showTask(await api.cancelTask(id))),
    retryTask: (id) => mayChange(id).then(async () => showTask(await api.retryTask(id))),
    deleteTask: (id) => mayChange(id).then(() => api.deleteTask(id)),

    async addChain(chain, options) {
      scope.requireAll({ chain });
      const added = await api.addChain(chain, options);
      const holder = added.duplicate ? await api.getChain(added.id).catch(orMissing) : undefined;
      if (holder && !scope.holdsChain(holder)) throw idTaken(added.id);
      return added;
    },
    async getChain(id, options) {
      if (options?.wait) await findChain(id);
      return showChain(await api.getChain(id, options));
    },
    listChains: (filter = {}) =>
      seals.page(filter, async (pageToken) => {
        const pageSize = filter.pageSize && Math.min(filter.pageSize, MOST_CHAINS_READ);
        const page = await api.listChains({ ...filter, pageSize, pageToken });
        const found = await Promise.all(page.items.map(({ id }) => findChain(id).catch(orMissing)));
        return { ...page, items: page.items.filter((_, index) => found[index]) };
      }),
    cancelChain: (id) => findChain(id).then(async () => showChain(await api.cancelChain(id))),
    retryChain: (id) => findChain(id).then(async () => showChain(await api.retryChain(id))),
  };
}

export function idTaken(id: string): BatonError {
  return new BatonError("already_exists", `id ${quote(id)} is in use outside this key's queues: choose another`);
}

/** One queue after another. Sifting a list of all tasks would bury a quiet queue under pages of a busy one. */
async function listInTurn(api: TaskApi, queues: readonly string[], filter: TaskFilter): Promise<Page<TaskView>> {
  const [, first, token] = /^(\d+)\.(.*)$/.exec(filter.pageToken?.length ? filter.pageToken : "0.") ?? [];
  if (first === undefined)
    throw invalid("pageToken", "is not one that this key was given: pass the last page's token unchanged");
  const size =
    filter.pageSize === undefined || filter.pageSize === 0
      ? LIMITS.defaultPageSize
      : Math.min(filter.pageSize, LIMITS.pageSize);
  const items: TaskView[] = [];
  for (let index = Number(first), pageToken = token; index < queues.length; index++, pageToken = undefined) {
    if (items.length === size) return { items, nextPageToken: `${index}.` };
    const page = await api.listTasks({ ...filter, queue: queues[index], pageSize: size - items.length, pageToken });
    items.push(...page.items);
    if (page.nextPageToken !== undefined) return { items, nextPageToken: `${index}.${page.nextPageToken}` };
  }
  return { items };
}
