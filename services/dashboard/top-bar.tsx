import type { JSX, TargetedKeyboardEvent } from "preact";
import { useContext } from "preact/hooks";
import { Icon } from "./parts/icon.js";
import { CallerContext, useMay } from "./state/caller.js";
import { apiKey, setKey } from "./state/key.js";
import { go, linkTo } from "./state/route.js";
import { helpIsOpen } from "./state/shortcuts.js";
import { switchTheme } from "./state/theme.js";
import { capital } from "./text/format.js";

const SECTIONS = ["", "tasks", "chains", "schedules", "workers"];

export function TopBar({ section }: { section: string }): JSX.Element {
  const caller = useContext(CallerContext);
  const current = section === "queues" ? "" : section;
  const find = (event: TargetedKeyboardEvent<HTMLInputElement>): void => {
    const input = event.currentTarget;
    if (event.key !== "Enter" || event.isComposing || !input.value.trim()) return;
    go(linkTo("find", input.value.trim()));
    input.value = "";
  };
  return (
    <header class="top">
      <a class="brand" href={linkTo("")}>
        Baton
      </a>
      <nav aria-label="Sections">
        {SECTIONS.map((name) => {
          const title = name || "overview";
          return (
            <a
              key={name}
              href={linkTo(name)}
              aria-current={name === current && "page"}
              data-key={`g ${title.charAt(0)}`}
            >
              {capital(title)}
            </a>
          );
        })}
      </nav>
      <label class="find">
        <Icon name="find" />
        <input
          type="search"
          aria-label="Find by id"
          placeholder="Find by id"
          enterKeyHint="go"
          autocapitalize="off"
          spellcheck={false}
          data-key="/"
          onKeyDown={find}
        />
        <kbd>/</kbd>
      </label>
      <div class="actions">
        {useMay()("addTask") && (
          <a class="button" href={linkTo("add")} data-key="n" aria-label="Add a task">
            <Icon name="add" />
            <span class="roomy">Add a task</span>
          </a>
        )}
        <button
          class="plain roomy"
          aria-label="Keyboard shortcuts"
          title="Keyboard shortcuts"
          data-key="?"
          onClick={() => (helpIsOpen.value = true)}
        >
          <Icon name="keys" />
        </button>
        <button class="plain" aria-label="Light or dark" title="Light or dark" data-key="d" onClick={switchTheme}>
          <Icon name="theme" />
        </button>
        {apiKey.value !== undefined && (
          <button
            class="plain"
            title={[caller.name, caller.queues?.join(", ")].filter(Boolean).join(": ")}
            onClick={() => setKey(undefined)}
          >
            <span class="chip roomy">{caller.role}</span> Sign out
          </button>
        )}
      </div>
    </header>
  );
}
