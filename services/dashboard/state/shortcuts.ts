// An element says which key works it, in `data-key`, so a shortcut exists exactly when its control does.
import { Cell } from "./cell.js";

export const helpIsOpen = new Cell(false);

export function listenForShortcuts(): void {
  let prefix = "";
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    if (event.target instanceof HTMLElement && event.target.matches("input, textarea, select")) {
      if (event.key === "Escape") event.target.blur();
      return;
    }
    const keys = prefix + event.key;
    prefix = keys === "g" ? "g " : "";
    if (keys === "j" || keys === "k") moveBy(keys === "j" ? 1 : -1);

    const control = [...document.querySelectorAll<HTMLElement>("[data-key]")].find((it) => it.dataset.key === keys);
    if (!control || event.repeat) return;
    event.preventDefault();
    if (control instanceof HTMLInputElement) control.focus();
    else control.click();
  });
}

function moveBy(step: number): void {
  const rows = [...document.querySelectorAll<HTMLElement>("main [data-row]")];
  const at = rows.findIndex((row) => row.contains(document.activeElement));
  rows[Math.max(0, at + step)]?.querySelector("a")?.focus();
}
