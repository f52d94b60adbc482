// What floats above the page: notices, questions and the list of shortcuts.
import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { useCell } from "../state/cell.js";
import { dismiss, notices, question } from "../state/notices.js";
import { helpIsOpen } from "../state/shortcuts.js";
import { Icon } from "./icon.js";
import { Facts } from "./page.js";

const SHORTCUTS = {
  "Find by id": "/",
  "Next, previous row": "j k",
  "Next, previous page": "] [",
  "Retry this": "r",
  "Add a task": "n",
  "Go to overview": "g o",
  "Go to tasks": "g t",
  "Go to chains": "g c",
  "Go to schedules": "g s",
  "Go to workers": "g w",
  "Light or dark": "d",
};

export function Overlays(): JSX.Element {
  const asked = useCell(question);
  const showsHelp = useCell(helpIsOpen);
  const shortcuts = Object.entries(SHORTCUTS).map(
    ([what, keys]) => [what, keys.split(" ").map((key) => <kbd key={key}>{key}</kbd>)] as const,
  );
  return (
    <>
      <div class="notices" role="status">
        {useCell(notices).map((notice, index) => (
          <div key={index} class={`notice ${notice.failed ? "failed" : "succeeded"}`}>
            <p>
              {notice.text} {notice.link && <a href={notice.link}>Open it</a>}
            </p>
            <button class="plain" aria-label="Dismiss" onClick={() => dismiss(notice)}>
              <Icon name="failed" />
            </button>
          </div>
        ))}
      </div>
      {asked && (
        <Dialog title={asked.title} onClose={(value) => asked.answer(value === "yes")}>
          <p>{asked.detail}</p>
          <div class="actions">
            <button>Go back</button>
            <button class="primary" value="yes">
              {asked.verb}
            </button>
          </div>
        </Dialog>
      )}
      {showsHelp && (
        <Dialog title="Keyboard shortcuts" onClose={() => (helpIsOpen.value = false)}>
          <Facts facts={Object.fromEntries(shortcuts)} />
          <div class="actions">
            <button>Close</button>
          </div>
        </Dialog>
      )}
    </>
  );
}

interface DialogProps {
  readonly title: string;
  /** Hears the value of the button that closed it. */
  readonly onClose: (value: string) => void;
  readonly children: ComponentChildren;
}

function Dialog({ title, onClose, children }: DialogProps): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={(event) => onClose(event.currentTarget.returnValue)}>
      <form method="dialog">
        <h2>{title}</h2>
        {children}
      </form>
    </dialog>
  );
}
