import { recall, remember } from "./storage.js";

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

export function applyTheme(theme = recall("localStorage", "theme")): void {
  document.documentElement.dataset.theme = theme ?? "system";
}

/** Going back to what the system has means following the system again. */
export function switchTheme(): void {
  const system = systemIsDark.matches ? "dark" : "light";
  const { theme } = document.documentElement.dataset;
  const next = (theme === "system" ? system : theme) === "dark" ? "light" : "dark";
  const chosen = next === system ? "system" : next;
  remember("localStorage", "theme", chosen);
  applyTheme(chosen);
}
