import { escapeControls } from "./terminal.js";

export type Cell = string | number | undefined;

/** Each heading, with how to get its cell. */
export type Columns<Row> = Readonly<Record<string, (row: Row) => Cell>>;

/** Numbers line up on the right. A column with nothing in it is left out. */
export async function table<Row>(rows: readonly Row[], columns: Columns<Row>): Promise<string[]> {
  const filled = Object.entries(columns).flatMap(([heading, cellOf]) => {
    const cells = rows.map(cellOf);
    if (cells.every((cell) => cell === undefined || cell === "")) return [];
    const texts = [heading.toUpperCase(), ...cells.map((cell) => escapeControls(String(cell ?? "")))];
    return [{ texts, numeric: cells.some((cell) => typeof cell === "number") }];
  });
  const aligned = await Promise.all(filled.map(({ texts, numeric }) => align(texts, numeric ? "right" : "left")));
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    aligned
      .map((column) => column[line])
      .join("  ")
      .trimEnd(),
  );
}

/** One labelled fact after another. A fact may take several lines, and a missing one takes none. */
export function details(facts: Readonly<Record<string, Cell | readonly string[]>>): string[] {
  const width = Math.max(...Object.keys(facts).map((label) => label.length)) + 2;
  return Object.entries(facts).flatMap(([label, fact]) => {
    const lines = fact === undefined || fact === "" ? [] : [fact].flat();
    return lines.map((line, i) => `${(i === 0 ? label : "").padEnd(width)}${line}`);
  });
}

async function align(texts: readonly string[], side: "left" | "right"): Promise<string[]> {
  // The tables of character widths are slow to load, and ASCII needs none.
  const isAscii = texts.every((text) => /^[ -~]*$/.test(text));
  const widthOf = isAscii ? (text: string): number => text.length : (await import("string-width")).default;
  const measured = texts.map((text) => ({ text, width: widthOf(text) }));
  const widest = measured.reduce((most, { width }) => Math.max(most, width), 0);
  return measured.map(({ text, width }) => {
    const padding = " ".repeat(widest - width);
    return side === "left" ? text + padding : padding + text;
  });
}
