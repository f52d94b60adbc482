import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Operation } from "../../../src/access/roles.js";
import { messageOf } from "../../../src/model/errors.js";
import { useMay } from "../state/caller.js";
import { ask, type Notice, notify, type Question } from "../state/notices.js";
import { refreshAll } from "../state/resource.js";
import { capital } from "../text/format.js";

interface ActionProps {
  readonly label: string;
  readonly needs: Operation;
  readonly look?: "primary" | "danger";
  readonly shortcut?: string;
  readonly confirm?: Question;
  /** Answers with what to tell the user. */
  readonly run: () => Promise<Notice>;
}

/** A button that changes something on the server. A caller who may not do that sees none. */
export function Action({ label, needs, look, shortcut, confirm, run }: ActionProps): JSX.Element | null {
  const [busy, setBusy] = useState(false);
  if (!useMay()(needs)) return null;

  const act = async (): Promise<void> => {
    if (busy || (confirm && !(await ask(confirm, label)))) return;
    setBusy(true);
    notify(await run().catch((error: unknown) => ({ text: `${capital(messageOf(error))}.`, failed: true })));
    setBusy(false);
    refreshAll();
  };
  return (
    <button type="button" class={look} aria-disabled={busy} data-key={shortcut} onClick={() => void act()}>
      {label}
    </button>
  );
}
