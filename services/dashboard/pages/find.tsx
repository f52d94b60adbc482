import type { JSX } from "preact";
import { hasCode } from "../../../src/model/errors.js";
import { api } from "../api/calls.js";
import { Loaded } from "../parts/loaded.js";
import { Card, Empty, Head } from "../parts/page.js";
import { useResource } from "../state/resource.js";
import { linkTo, linkToTasks } from "../state/route.js";
import { getQueue } from "./queues/queue.js";

const LOOK_UPS = { tasks: api.getTaskStatus, chains: api.getChain, schedules: api.getSchedule, queues: getQueue };

/** Leads to whatever has this id or name. */
export function Find({ id }: { id: string }): JSX.Element {
  const found = useResource(
    id,
    async (signal) => {
      const section = await sectionHolding(id, signal);
      if (section && !signal.aborted) location.replace(linkTo(section, id));
      return section ? undefined : "nothing";
    },
    { hold: () => true },
  );
  return (
    <>
      <Head title="Find" />
      <Card>
        <Loaded from={found}>
          {() => (
            <Empty title={`Nothing is called ${id}`}>
              No task or chain has that id, and no schedule or queue has that name. A finished task goes when its
              retention ends. <a href={linkToTasks({ name: id })}>Look for tasks of that name</a>
            </Empty>
          )}
        </Loaded>
      </Card>
    </>
  );
}

async function sectionHolding(id: string, signal: AbortSignal): Promise<string | undefined> {
  for (const [section, lookUp] of Object.entries(LOOK_UPS)) {
    try {
      await lookUp(id, signal);
      return section;
    } catch (error) {
      if (!hasCode(error, "not_found") && !hasCode(error, "permission_denied")) throw error;
    }
  }
  return undefined;
}
