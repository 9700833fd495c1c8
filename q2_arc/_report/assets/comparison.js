/* The groups' networks on one layout, and the tables of what differs. */
"use strict";

const CHANGE_STYLES = {
  gained: { color: "#009E73", width: 3.4 },
  lost: { color: "#D55E00", width: 3.4, dash: "7px,3px" },
  reversed: { color: "#CC79A7", width: 5 },
  stronger: { color: "#0072B2", width: 2.2 },
  weaker: { color: "#E69F00", width: 2.2, dash: "3px,3px" },
};
const BARE_MARGIN = { l: 8, r: 8, t: 34, b: 8, autoexpand: false };
const KEY_ABOVE = { ...ABOVE_RIGHT, x: 1, y: 1, font: { size: 12 }, itemsizing: "trace" };

const rowsOf = (pairs) => indices(pairs.source.length);
const calledRows = ({ pairs }) => rowsOf(pairs).filter((row) => pairs.called[row]);
const namesOf = ({ groups }) => groups.map((group) => DATA.groups[group].name);

/** One place for each feature that has an edge in any group, or any change. */
function sharedLayout() {
  const nodeOf = new Map();
  const node = (feature) => nodeOf.get(feature) ?? nodeOf.set(feature, nodeOf.size).size - 1;
  const linksOf = (pairs, rows) =>
    rows.map((row) => ({ a: node(pairs.source[row]), b: node(pairs.target[row]), row }));
  const edges = DATA.groups.map((group) => linksOf(group, rowsOf(group)));
  const changes = DATA.contrasts.map((own) => linksOf(own.pairs, calledRows(own)));
  const distinct = new Map([...edges, ...changes].flat().map((l) => [`${l.a} ${l.b}`, l]));
  const places = nodeOf.size ? layOutSparse(nodeOf.size, [...distinct.values()]) : {};
  return { nodes: [...nodeOf.keys()], edges, changes, ...places };
}

function segments({ x, y }, links, style, more) {
  const ends = (at) => links.flatMap(({ a, b }) => [at[a], at[b], null]);
  return line(ends(x), ends(y), style, more);
}

function dots({ nodes, x, y }, size, color) {
  return {
    ...points(Array.from(x), Array.from(y), color, featureHovers(nodes)),
    marker: { size, color, symbol: featureSymbols(nodes), line: { color: "#fff", width: 0.8 } },
    hoverinfo: "text",
  };
}

function changeHover(contrast, row) {
  const { source, target, change, in_first, in_second, difference, lower, upper } =
    contrast.pairs;
  const [first, second] = namesOf(contrast).map(literal);
  return [
    ...featureHovers([source[row], target[row]]),
    `${capitalised(change[row])}: ${formatted(in_first[row])} in ${first}, ` +
      `${formatted(in_second[row])} in ${second}`,
    `Difference ${intervalText(difference[row], lower[row], upper[row])}`,
  ].join("<br>");
}

function drawDifferences(view, chosen) {
  const [contrast, changed] = [DATA.contrasts[chosen], view.changes[chosen]];
  byId("differences").hidden = !changed.length;
  if (!changed.length) return undefined;
  const either = contrast.groups.flatMap((group) => view.edges[group]);
  const key = ({ a, b }) => `${a} ${b}`;
  const differing = new Set(changed.map(key));
  const others = either.filter((link) => !differing.has(key(link)));
  const counts = view.nodes.map(() => 0);
  for (const { a, b } of changed) [a, b].forEach((node) => counts[node]++);
  const sizes = counts.map((count) => (count ? 6 + 3 * Math.sqrt(count) : 5));
  const frame = sparseFrame(view, Math.max(300, byId("differences").clientWidth - 16));
  const degree = Object.fromEntries(view.nodes.map((f, node) => [f, counts[node]]));
  const middles = (at) => changed.map(({ a, b }) => (at[a] + at[b]) / 2);
  const hovers = changed.map(({ row }) => changeHover(contrast, row));
  const traces = [
    segments(view, others, { color: "#cdd3d9", width: 1 }, inLegend("No sure change")),
    ...Object.entries(CHANGE_STYLES).map(([change, style]) => {
      const own = changed.filter(({ row }) => contrast.pairs.change[row] === change);
      return segments(view, own, style, inLegend(capitalised(change)));
    }),
    {
      ...points(middles(view.x), middles(view.y), INK, hovers),
      marker: { size: 8, opacity: 0 },
      hoverinfo: "text",
    },
    dots(view, sizes, counts.map((count) => (count ? INK : GREY))),
    ...tableKeys(),
    changedNames(view, nameTrace({ ...view, links: changed, degree }, sizes, frame), counts),
  ];
  const [first, second] = namesOf(contrast).map((name) => shortLiteral(name, 24));
  return draw("differences", traces, {
    height: frame.height + BARE_MARGIN.t + BARE_MARGIN.b,
    margin: BARE_MARGIN,
    title: { text: `From ${first} to ${second}`, x: 0.01, font: { size: 14 } },
    xaxis: axis("", { ...HIDDEN_AXIS, range: frame.ranges[0] }),
    yaxis: axis("", { ...HIDDEN_AXIS, range: frame.ranges[1] }),
    legend: KEY_ABOVE,
  });
}

/** Those of a trace of names that stand at nodes with changes. */
function changedNames({ x, y }, trace, counts) {
  const places = new Set(counts.map((count, node) => count && `${x[node]} ${y[node]}`));
  const text = trace.text.map((name, i) =>
    places.has(`${trace.x[i]} ${trace.y[i]}`) ? name : "",
  );
  return { ...trace, text };
}

function drawGroups(view) {
  byId("networks").hidden = !view.nodes.length;
  if (!view.nodes.length) return undefined;
  const columns = DATA.groups.length === 4 ? 2 : Math.min(3, DATA.groups.length);
  const rows = Math.ceil(DATA.groups.length / columns);
  const [xs, ys] = [view.x, view.y].map((at) => [Math.min(...at) - 0.6, Math.max(...at) + 0.6]);
  const shape = Math.min(1.3, Math.max(0.5, (ys[1] - ys[0]) / (xs[1] - xs[0])));
  const panels = DATA.groups.map(({ name, weight }, group) => ({
    title: `${shortLiteral(name, 24)}: ${counted(weight.length, "edge")}`,
    x: axis("", { ...HIDDEN_AXIS, range: xs }),
    y: axis("", { ...HIDDEN_AXIS, range: ys }),
    traces: [
      ...EDGE_STYLES.flatMap(({ name: called, sign, color }) => [
        ...EDGE_WIDTHS.map((step) => {
          const own = view.edges[group].filter(
            ({ row }) =>
              Math.sign(weight[row]) === sign &&
              EDGE_WIDTHS.find(({ below }) => Math.abs(weight[row]) < below) === step,
          );
          return segments(view, own, { color, width: step.width }, { opacity: 0.75 });
        }),
        line([null], [null], { color, width: 2 }, group ? {} : inLegend(called)),
      ]),
      dots(view, view.nodes.length > 150 ? 3.5 : 5.5, "#56616d"),
      ...(group ? [] : tableKeys()),
    ],
  }));
  return drawPanels("networks", panels, {
    columns,
    gaps: [0.03, 0.08],
    height: Math.round(rows * (shape * (byId("networks").clientWidth / columns) + 45) + 30),
    margin: { ...BARE_MARGIN, b: 34 },
    legend: { ...KEY_ABOVE, y: 0, yanchor: "top", itemclick: false },
  });
}

function changesSummary(contrast) {
  const called = calledRows(contrast).map((row) => contrast.pairs.change[row]);
  if (!called.length) return contrast.nothing;
  const kinds = Object.keys(CHANGE_STYLES)
    .map((change) => [called.filter((own) => own === change).length, change])
    .filter(([count]) => count)
    .map(([count, change]) => `${whole(count)} ${change}`);
  const [first, second] = namesOf(contrast);
  return (
    `${counted(called.length, "change")} from ${first} to ${second}: ${kinds.join(", ")}. ` +
    `At most ${percent(DATA.rate)} of all the changes are expected to be false.`
  );
}

function showChanges(contrast) {
  const { pairs } = contrast;
  const [first, second] = namesOf(contrast);
  const ends = [pairs.source, pairs.target];
  const named = (name, features, names) =>
    arrayColumn(name, features.map((feature) => names[feature]));
  const columns = [
    ...ends.flatMap((features, end) => [
      { ...named(`Feature ID ${end + 1}`, features, DATA.features.ids), fileOnly: true },
      {
        ...named(`Feature ${end + 1}`, features, DATA.features.labels),
        hint: (row) => fullName(features[row]),
      },
      ...tableColumns(`Table of ${end + 1}`, features),
    ]),
    arrayColumn("Change", pairs.change.map((c, row) => (pairs.called[row] ? c : `perhaps ${c}`))),
    arrayColumn(`In ${first}`, pairs.in_first),
    arrayColumn(`In ${second}`, pairs.in_second),
    arrayColumn("Difference", pairs.difference),
    arrayColumn("Lower", pairs.lower),
    arrayColumn("Upper", pairs.upper),
    arrayColumn("lfsr", pairs.lfsr),
    ...["p", "q"].filter((name) => pairs[name]).map((name) => arrayColumn(name, pairs[name])),
  ];
  const texts = rowsOf(pairs).map((row) =>
    [...ends.map((features) => searchText(features[row])), pairs.change[row]].join(" "),
  );
  const matcher = (words) => (row) =>
    (pairs.called[row] || byId("with-leads").checked) &&
    words.every((word) => texts[row].includes(word));
  const table = new Table("pairs", columns, rowsOf(pairs), matcher);
  byId("with-leads").onchange = () => table.filter();
}

function showDegrees({ groups, nodes }) {
  const [first, second] = groups.map((group) => DATA.groups[group]);
  const order = indices(nodes.degree.length).sort(
    (a, b) => Math.abs(nodes.degree[b]) - Math.abs(nodes.degree[a]),
  );
  const frame = [
    [`Degree in ${first.name}`, first.degree],
    [`Degree in ${second.name}`, second.degree],
    ["Difference", nodes.degree],
    ["Lower", nodes.degree_lower],
    ["Upper", nodes.degree_upper],
    [`Hub in ${first.name} alone`, nodes.hub_lost],
    [`Hub in ${second.name} alone`, nodes.hub_gained],
  ].map(([name, values]) => ({ name, values: order.map((feature) => values[feature]) }));
  featureTable("degrees", frame, order);
}

function showComparison() {
  const view = sharedLayout();
  addOptions(
    byId("contrast"),
    DATA.contrasts.map((contrast, i) => [i, namesOf(contrast).join(" to ")]),
  );
  const update = () => {
    const chosen = Number(byId("contrast").value);
    byId("changes-summary").textContent = changesSummary(DATA.contrasts[chosen]);
    showChanges(DATA.contrasts[chosen]);
    showDegrees(DATA.contrasts[chosen]);
    return drawDifferences(view, chosen);
  };
  byId("contrast").onchange = byId("node-names").onchange = update;
  return Promise.all([update(), drawGroups(view)]);
}

start(showComparison);
