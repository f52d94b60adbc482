import type { JSX } from "preact";
import { CHAIN_STATES } from "../../../../src/model/state.js";
import { api } from "../../api/calls.js";
import type { Chain } from "../../api/shapes.js";
import { Loaded } from "../../parts/loaded.js";
import { Badge, IdLink, Time } from "../../parts/marks.js";
import { Card, Empty, Head } from "../../parts/page.js";
import { StateTabs } from "../../parts/state-tabs.js";
import { type Column, isAimedAt, Table, TokenPager } from "../../parts/table.js";
import { useResource } from "../../state/resource.js";
import { linkTo, type Query } from "../../state/route.js";

const COLUMNS: readonly Column<Chain>[] = [
  { title: "Chain", kind: "main", cell: ({ id }) => <IdLink section="chains" id={id} /> },
  { title: "State", cell: ({ state }) => <Badge state={state} /> },
  { title: "Error", kind: "wide", cell: ({ error }) => error && <span class="error-line">{error.message}</span> },
  {
    title: "Schedule",
    kind: "labelled",
    cell: ({ scheduleName: name }) => name && <a href={linkTo("schedules", name)}>{name}</a>,
  },
  { title: "Added", kind: "labelled", cell: ({ createdAt }) => <Time at={createdAt} /> },
  { title: "Finished", kind: "labelled", cell: ({ finishedAt }) => finishedAt && <Time at={finishedAt} /> },
];

export function ChainList({ query: { state, page } }: { query: Query }): JSX.Element {
  const chains = useResource(
    JSON.stringify([state, page]),
    (signal) => api.listChains({ state, pageToken: page }, signal),
    { hold: isAimedAt },
  );
  return (
    <>
      <Head title="Chains" />
      <Card>
        <StateTabs states={CHAIN_STATES} />
        <Loaded from={chains}>
          {({ items, nextPageToken }) => (
            <>
              {items.length > 0 ? (
                <Table rows={items} keyOf={(chain) => chain.id} columns={COLUMNS} />
              ) : (
                <Empty title={nextPageToken ? "None on this page" : state ? `No ${state} chains` : "No chains"}>
                  A chain runs its steps one after another. See <code>baton chain --help</code>.
                </Empty>
              )}
              <TokenPager next={nextPageToken} />
            </>
          )}
        </Loaded>
      </Card>
    </>
  );
}
