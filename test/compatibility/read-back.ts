import { createHash } from "node:crypto";
import type { Api } from "../../src/api/api.js";

const ALL = { pageSize: 1000 };

/** JSON, with long bytes as their digest. */
function plain(view: unknown) {
  const replace = function (key, value) {
    const bytes = this[key];
    if (!(bytes instanceof Uint8Array)) return value;
    return `${bytes.length} bytes, sha256 ${createHash("sha256").update(bytes).digest("hex").slice(0, 16)}`;
  };
  return JSON.parse(JSON.stringify(view, replace));
}

/** All that callers can see, as one labelled view for each thing. */
export async function readBack(api: Api): Promise<[label: string, view: object][]> {
  const [tasks, chains, schedules] = await Promise.all([
    api.listTasks(ALL),
    api.listChains(ALL),
    api.listSchedules(ALL),
  ]);
  const readSchedule = async (name) => {
    // The wording comes from a library, and is not stored.
    const { description, ...stored } = await api.getSchedule(name);
    return stored;
  };
  const views = await Promise.all([
    ...tasks.items.map(async ({ id }) => [`task ${id}`, await api.getTask(id)]),
    ...chains.items.map(async ({ id }) => [`chain ${id}`, await api.getChain(id)]),
    ...schedules.items.map(async ({ spec: { name } }) => [`schedule ${name}`, await readSchedule(name)]),
    ...(await api.listQueues()).map((queue) => [`queue ${queue.name}`, queue]),
    ...(await api.listWorkers()).map((worker) => [`worker ${worker.id}`, worker]),
  ]);
  return plain(views).sort(([a], [b]) => (a < b ? -1 : 1));
}
