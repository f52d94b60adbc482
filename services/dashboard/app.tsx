import type { ComponentType, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { MINUTE, SECOND } from "../../src/model/time.js";
import { api } from "./api/calls.js";
import type { Caller } from "./api/shapes.js";
import { ChainPage } from "./pages/chains/chain.js";
import { ChainList } from "./pages/chains/list.js";
import { Find } from "./pages/find.js";
import { Overview } from "./pages/queues/overview.js";
import { QueuePage } from "./pages/queues/queue.js";
import { ScheduleList } from "./pages/schedules/list.js";
import { SchedulePage } from "./pages/schedules/schedule.js";
import { SignIn } from "./pages/sign-in.js";
import { AddTask } from "./pages/tasks/add.js";
import { TaskList } from "./pages/tasks/list.js";
import { TaskPage } from "./pages/tasks/task.js";
import { WorkerList } from "./pages/workers.js";
import { Loaded } from "./parts/loaded.js";
import { Overlays } from "./parts/overlays.js";
import { Callout, Empty } from "./parts/page.js";
import { CallerContext } from "./state/caller.js";
import { useCell } from "./state/cell.js";
import { apiKey, keyWanted } from "./state/key.js";
import { useResource } from "./state/resource.js";
import { linkTo, type Query, route } from "./state/route.js";
import { TopBar } from "./top-bar.js";

const LISTS = new Map<string, ComponentType<{ query: Query }>>([
  ["", Overview],
  ["queues", Overview],
  ["tasks", TaskList],
  ["chains", ChainList],
  ["schedules", ScheduleList],
  ["workers", WorkerList],
  ["add", AddTask],
]);

const ITEMS = new Map<string, ComponentType<{ id: string; query: Query }>>([
  ["queues", QueuePage],
  ["tasks", TaskPage],
  ["chains", ChainPage],
  ["schedules", SchedulePage],
  ["find", Find],
]);

export function App(): JSX.Element {
  const key = useCell(apiKey);
  return useCell(keyWanted) ? <SignIn /> : <Session key={key} />;
}

function Session(): JSX.Element {
  const caller = useResource<Caller>("caller", api.getCaller, { every: (last) => (last ? MINUTE : 2 * SECOND) });
  return (
    <Loaded from={caller.data ? { data: caller.data } : caller}>
      {(data) => (
        <CallerContext.Provider value={data}>
          <Shell />
        </CallerContext.Provider>
      )}
    </Loaded>
  );
}

function Shell(): JSX.Element {
  const { section, id, query } = useCell(route);
  const [List, Item] = [LISTS.get(section), ITEMS.get(section)];
  const main = useRef<HTMLElement>(null);
  // As after following any link, the keyboard and a screen reader start at the new content.
  useLayoutEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [section, id, query.page]);

  return (
    <>
      <TopBar section={section} />
      <main ref={main} tabIndex={-1}>
        <Health />
        {id !== undefined && Item ? (
          <Item key={id} id={id} query={query} />
        ) : List ? (
          <List query={query} />
        ) : (
          <Empty title="There is no such page">
            <a href={linkTo("")}>Go to the overview</a>
          </Empty>
        )}
      </main>
      <Overlays />
    </>
  );
}

function Health(): JSX.Element {
  const checks = useResource("health", api.checkHealth, { every: 10 * SECOND }).data ?? [];
  return (
    <>
      {checks.map(
        ({ name, problem }) =>
          problem && (
            <Callout key={name} tone="failed" title={`The ${name} cannot be used`}>
              {problem}
            </Callout>
          ),
      )}
    </>
  );
}
