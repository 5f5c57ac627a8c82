const LABELS = 230;
const PANEL = 210;
const BAR = 160;
const ROW = 28;
const TOP = 44;

/** One panel of bars for each measure, each on its own scale from zero. */
export function drawChart(results, measures) {
  const text = (x, y, words, extra = "") => `<text x="${x}" y="${y}"${extra}>${words}</text>`;
  const middle = (row) => TOP + row * ROW + ROW / 2;
  const parts = results.map(({ name }, row) =>
    text(LABELS - 12, middle(row) + 4, name, ' text-anchor="end"'),
  );

  for (const [panel, [measure, title]] of Object.entries(measures).entries()) {
    const left = LABELS + panel * PANEL;
    const longest = Math.max(...results.map((result) => result[measure].high));
    const length = (value) => Math.round((value / longest) * BAR);
    parts.push(text(left, TOP - 12, title, ' font-weight="bold"'));
    for (const [row, result] of results.entries()) {
      const { low, median, high } = result[measure];
      const colour = row === 0 ? "#d9480f" : result.peer ? "#4c7fb8" : "#c3c9d0";
      parts.push(
        `<rect x="${left}" y="${middle(row) - 9}" width="${length(median)}" height="18" fill="${colour}"/>`,
        `<path d="M${left + length(low)} ${middle(row)}H${left + length(high)}" stroke="#222"/>`,
        text(left + length(high) + 6, middle(row) + 4, median.toFixed(0)),
      );
    }
  }

  const width = LABELS + Object.keys(measures).length * PANEL;
  const height = TOP + results.length * ROW + 36;
  const note = "Shorter is better. Bars are medians, and lines span the quartiles.";
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" fill="#222">
<title>A caller's cold start with doordash-jwt and in other ways</title>
<rect width="${width}" height="${height}" fill="#fff"/>
${[...parts, text(LABELS, height - 12, note, ' fill="#666"')].join("\n")}
</svg>
`;
}
