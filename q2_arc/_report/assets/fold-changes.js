/* The forest plot, the volcano plot and the table of one term's fold changes. */
"use strict";

const changesData = () => DATA.changes ?? DATA.effects?.changes;
const KEY_ABOVE = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" };
const ROOM_FOR_KEY = 62;

/** One object for each of the features, which come surest first. */
function changeRows({ features, frame, kinds }) {
  return features.map((feature, row) => ({
    ...Object.fromEntries(frame.map(({ name, values }) => [name, values[row]])),
    feature,
    kind: kinds[row],
  }));
}

function changeText({ estimate, lower, upper, p, q }) {
  return `${intervalText(estimate, lower, upper)}, p ${formatted(p)}, q ${formatted(q)}`;
}

/** A trace for each kind, at heights y(change), with more(changes, colour); and a key. */
function changeTraces(changes, y, more = () => ({})) {
  const { kinds, absent } = changesData();
  const hover = (change) => `${literal(fullName(change.feature))}<br>${changeText(change)}`;
  const look = (kind, color) => ({
    size: 7,
    color: kind === "uncalled" ? "#fff" : color,
    opacity: 1,
    line: { color, width: 1.2 },
  });
  const key = (name, marker) => ({ ...points([null], [null]), ...inLegend(name), marker });
  const [traces, keys] = [[], []];
  for (const [kind, [name, colour]] of Object.entries(kinds)) {
    const own = changes.filter((change) => change.kind === kind);
    const x = own.map(({ estimate }) => estimate);
    const symbol = own.map((change) => (change.absent ? "diamond" : "circle"));
    traces.push({
      ...points(x, own.map(y), colour, own.map(hover)),
      hoverinfo: "text",
      customdata: own.map(({ feature }) => feature),
      marker: { ...look(kind, colour), symbol },
      ...more(own, colour),
    });
    if (own.length) keys.unshift(key(name, look(kind, colour)));
  }
  if (changes.some((change) => change.absent))
    keys.push(key(absent, { ...look("uncalled", INK), symbol: "diamond" }));
  return [...traces, ...keys];
}

/** What both plots have: a title, a key under it, and a line at no change. */
function changeLayout(title) {
  const atZero = { x0: 0, x1: 0, y0: 0, y1: 1, yref: "y domain", layer: "below" };
  return {
    title: { text: title, font: { size: 14 }, x: 0.5, y: 1, yanchor: "top", pad: { t: 12 } },
    legend: { ...KEY_ABOVE, font: { size: 11 }, itemclick: false, itemdoubleclick: false },
    shapes: [{ type: "line", line: { color: GREY, width: 1 }, ...atZero }],
  };
}

function drawChangeForest(changes, title, scale) {
  const shown = changes
    .slice(0, Number(byId("change-size").value))
    .sort((a, b) => b.estimate - a.estimate);
  const intervals = (own, color) => ({
    error_x: {
      array: own.map(({ estimate, upper }) => upper - estimate),
      arrayminus: own.map(({ estimate, lower }) => estimate - lower),
      color,
      thickness: 1.5,
      width: 0,
    },
  });
  const names = shown.map(({ feature }) => DATA.features.labels[feature]);
  const traces = changeTraces(shown, (change) => shown.indexOf(change), intervals);
  return draw("change-forest", traces, {
    ...changeLayout(title),
    xaxis: axis(scale, { rangemode: "tozero" }),
    yaxis: namedAxis(names, { showgrid: true, gridcolor: "#f0f2f4" }),
    margin: { ...MARGIN, t: ROOM_FOR_KEY },
    height: 130 + 20 * shown.length,
  });
}

/** Its size is fixed, because its names were placed for that size. */
function drawVolcano(changes, title, scale, { size, ranges, limit, names }) {
  const height = ({ p }) => -Math.log10(p);
  const annotations = names.map(({ row, text, offset, leader }) => ({
    text: literal(text),
    x: changes[row].estimate,
    y: height(changes[row]),
    ax: offset[0],
    ay: -offset[1],
    arrowhead: 0,
    arrowwidth: 0.7,
    arrowcolor: leader ? INK : "rgba(0,0,0,0)",
    standoff: 4,
    borderpad: 0,
    bgcolor: "rgba(255,255,255,0.8)",
    font: { size: 11 },
  }));
  const traces = [...changeTraces(changes, height), line(ranges[0], [limit, limit], DASHED)];
  return draw("volcano", traces, {
    ...changeLayout(title),
    annotations,
    xaxis: axis(scale, { range: [...ranges[0]] }),
    yaxis: axis("−log₁₀ p", { range: [...ranges[1]] }),
    margin: { ...MARGIN, t: ROOM_FOR_KEY, autoexpand: false },
    width: size[0] + MARGIN.l + MARGIN.r,
    height: size[1] + ROOM_FOR_KEY + MARGIN.b,
  });
}

/** The table, whose download names its term. */
function changesTable(term, reference) {
  const { features, frame, kinds } = term.relative_to[reference];
  const table = featureTable("term-changes", frame, features);
  const constant = (name, text) => ({ name, value: () => text, fileOnly: true });
  table.columns.splice(2, 0, constant("Term", term.name), constant("Relative to", reference));
  const searched = table.matcher;
  table.matcher = (words) => {
    const [matches, all] = [searched(words), !byId("only-called").checked];
    return (row) => matches(row) && (all || kinds[row] !== "uncalled");
  };
  byId("only-called").onchange = () => table.filter();
  table.filter();
  return table;
}

/** `then(term, changes, table)` is called whenever a term has been drawn. */
function showFoldChanges(then = () => {}) {
  if (!changesData()) return undefined;
  const { terms, references, rate } = changesData();
  addOptions(
    byId("change-term"),
    terms.map(({ name }, index) => [index, name]),
  );
  addOptions(
    byId("change-reference"),
    Object.entries(references).map(([key, [name]]) => [key, name]),
  );
  const show = async () => {
    const term = terms[byId("change-term").value];
    const reference = byId("change-reference").value;
    const found = term.relative_to[reference];
    const counts =
      found.up + found.down
        ? `${counted(found.up, "feature")} went up and ${whole(found.down)} down`
        : "no feature is called, so the forest plot shows those that come closest";
    byId("changes-summary").textContent =
      `At a false discovery rate of ${percent(rate)}, ${counts}.`;
    const [table, changes] = [changesTable(term, reference), changeRows(found)];
    const labels = [shortLiteral(term.title, 80), references[reference][1]];
    await Promise.all([
      drawChangeForest(changes, ...labels),
      drawVolcano(changes, ...labels, found.volcano),
    ]);
    return then(term, changes, table);
  };
  for (const id of ["change-term", "change-reference", "change-size"]) {
    byId(id).onchange = show;
  }
  return show();
}
