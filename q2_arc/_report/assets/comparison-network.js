/* The edges that differ between two groups, or one group's edges, on one layout. */
"use strict";

const CHANGE_STYLES = {
  gained: { colour: "#009E73", width: 3.4 },
  lost: { colour: "#D55E00", width: 3.4, dashed: true },
  reversed: { colour: "#CC79A7", width: 5 },
  stronger: { colour: "#0072B2", width: 2.2 },
  weaker: { colour: "#E69F00", width: 2.2, dashed: true },
};
const UNCHANGED = { colour: "#cdd3d9", width: 1.2 };
const TIE_BREAK = 1e-5; // What an unchanged edge adds, so that hubs are named next.

const rowsOf = (pairs) => indices(pairs.source.length);
const calledRows = ({ pairs }) => rowsOf(pairs).filter((row) => pairs.called[row]);
const namesOf = ({ groups }) => groups.map((group) => DATA.groups[group].name);

/** Edges as networkSvg takes them, but between features. Those that count size a node. */
function groupEdges({ name, source, target, weight, lfsr }) {
  return indices(source.length).map((row) => ({
    a: source[row],
    b: target[row],
    counts: true,
    style: edgeStyle(weight[row], lfsr[row]),
    brief: formatted(weight[row]),
    describe: () => `r = ${formatted(weight[row])} in ${name}, lfsr ${formatted(lfsr[row])}`,
  }));
}

function changedEdges(contrast) {
  const { source, target, change, in_first, in_second, difference, lower, upper } =
    contrast.pairs;
  const [first, second] = namesOf(contrast);
  const edges = new Map();
  for (const { a, b } of contrast.groups.flatMap((group) => groupEdges(DATA.groups[group]))) {
    const words = { brief: "no sure change", describe: () => "No sure change." };
    edges.set(`${a} ${b}`, { a, b, style: UNCHANGED, ...words });
  }
  for (const row of calledRows(contrast)) {
    const [a, b] = [source[row], target[row]];
    const describe = () =>
      `${capitalised(change[row])}: ${formatted(in_first[row])} in ${first}, ` +
      `${formatted(in_second[row])} in ${second}\n` +
      `Difference ${intervalText(difference[row], lower[row], upper[row])}`;
    const style = CHANGE_STYLES[change[row]];
    edges.delete(`${a} ${b}`); // So that it is drawn after the grey ones.
    edges.set(`${a} ${b}`, { a, b, style, counts: true, brief: change[row], describe });
  }
  return [...edges.values()];
}

function changesKey(contrast) {
  const styles = Object.entries({ ...CHANGE_STYLES, "no sure change": UNCHANGED });
  const entries = styles.map(([name, style]) => ({ name: capitalised(name), style }));
  const [first, second] = namesOf(contrast);
  return [{ title: `From ${first}`, entries: [] }, { title: `to ${second}`, entries }];
}

/** `group` is undefined for the changes, whose nodes are dark, so that edges have the colours. */
function comparisonScene(contrast, group) {
  const edges = group ? groupEdges(group) : changedEdges(contrast);
  const degree = new Map(edges.flatMap(({ a, b }) => [[a, 0], [b, 0]]));
  for (const { a, b, counts } of edges)
    for (const end of [a, b]) degree.set(end, degree.get(end) + (counts ? 1 : TIE_BREAK));
  const colouring = (group && colouringOf(DATA.looks.usual)) || {
    key: [["", "#c3c9d0"], [group ? "" : "Has a change", INK]],
    members: DATA.features.ids.map((_, feature) => +(degree.get(feature) >= 1)),
    title: "Nodes",
  };
  const key = group ? [edgeKey(`In ${group.name}`)] : changesKey(contrast);
  return sceneOf(DATA.view, edges, (feature) => degree.get(feature), colouring, ...key);
}

/** Returns the function that shows a contrast. */
function comparisonPainter() {
  if (!DATA.view) return () => {};
  const painter = new NetworkPainter("differences", (feature) => [fullName(feature)]);
  addOptions(byId("sheet"), Object.entries(DATA.sheets));
  byId("sheet").onchange = ({ target }) =>
    byId("networks").querySelector("img").setAttribute("src", `${target.value}.svg`);
  const menu = byId("shown-network");
  addOptions(menu, DATA.groups.map(({ name }, group) => [group, `The edges in ${name}`]));
  return (contrast) => {
    menu.onchange = () =>
      painter.show(comparisonScene(contrast, DATA.groups[menu.value]), DATA.view);
    menu.onchange();
  };
}
