// A browser may forbid storage, and the dashboard works without it. Each mount path keeps its own.
type Place = "localStorage" | "sessionStorage";

function keyOf(name: string): string {
  return `baton:${location.pathname}:${name}`;
}

export function recall(place: Place, name: string): string | undefined {
  try {
    return window[place].getItem(keyOf(name)) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(place: Place, name: string, value: string | undefined): void {
  try {
    if (value === undefined) window[place].removeItem(keyOf(name));
    else window[place].setItem(keyOf(name), value);
  } catch {
    // The value lasts until the page is left.
  }
}
