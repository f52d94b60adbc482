// Medians, ratios, the table and the plot.

export const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};
const show = (value) => Number(value.toPrecision(3)).toLocaleString("en-US");
export const spread = (values) =>
  `${show(median(values))} (${show(Math.min(...values))} to ${show(Math.max(...values))})`;

/** One row for each figure of a case. The ratio is to the best peer, and above 1 Baton is the better. */
export function rowsOf({ title, entrants }, trials) {
  return Object.keys(trials[0][0]).map((unit) => {
    const [baton, ...peers] = entrants.map(({ label }, index) => ({
      label,
      values: trials[index].map((figures) => figures[unit]),
    }));
    const ratioTo = ({ values }) => (median(baton.values) / median(values)) ** (unit === "per second" ? 1 : -1);
    const best = peers.reduce((a, b) => (ratioTo(b) < ratioTo(a) ? b : a));
    return { title: `${title}, ${unit}`, baton, peers, best, ratio: ratioTo(best) };
  });
}

export const TABLE_HEAD = "| Work | Baton | Peers | Ratio |\n|---|---|---|---|";

export function tableRow({ title, baton, peers, ratio }) {
  const others = peers.map(({ label, values }) => `${label} ${spread(values)}`).join("; ");
  return `| ${title} | ${spread(baton.values)} | ${others} | ${ratio.toFixed(2)} |`;
}

export function plot(rows) {
  const [left, unit, line] = [440, 60, 24];
  const height = rows.length * line + 40;
  const bars = rows.map(({ title, best, ratio }, index) => {
    const [y, width] = [index * line + 28, Math.min(ratio, 6) * unit];
    return (
      `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${title.replace(", per second", "")}</text>` +
      `<rect x="${left}" y="${y}" width="${width.toFixed(1)}" height="17" fill="${ratio < 1 ? "#c2410c" : "#0f766e"}"/>` +
      `<text x="${left + Math.max(width, unit) + 6}" y="${y + 13}">${ratio.toFixed(2)}× ${best.label}</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="960" height="${height}" font-family="sans-serif" font-size="13">`,
    `<rect width="100%" height="100%" fill="white"/>`,
    ...bars,
    `<path d="M${left + unit} 22V${height - 10}" stroke="black" stroke-dasharray="3"/>`,
    `<text x="${left + unit}" y="16" text-anchor="middle">level with the best peer</text>`,
    "</svg>\n",
  ].join("\n");
}
