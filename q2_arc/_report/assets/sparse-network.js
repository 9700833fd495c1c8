/* The figure of a network of direct associations. */
"use strict";

const NAMED_HUBS = 14;
const EDGE_STYLES = [
  { name: "Positive", sign: 1, color: "#c9473f" },
  { name: "Negative", sign: -1, color: "#3f86bd" },
];
const EDGE_WIDTHS = [
  { name: "Under 0.2", below: 0.2, width: 0.9 },
  { name: "0.2 to 0.4", below: 0.4, width: 1.9 },
  { name: "0.4 or more", below: Infinity, width: 3.4 },
];
const UNSURE = { lfsr: 0.05, dash: "3px,3px" };
const NAME_SIZE = 10.5;
const NAME_SIDES = {
  "middle right": [1, 0],
  "middle left": [-1, 0],
  "top center": [0, 1],
  "bottom center": [0, -1],
  "top right": [1, 1],
  "bottom right": [1, -1],
  "top left": [-1, 1],
  "bottom left": [-1, -1],
};

/** The edges, their key, and an unseen point in the middle of each to hover over. */
function sparseEdgeTraces({ links, x, y }) {
  const widthOf = ({ weight }) => EDGE_WIDTHS.find(({ below }) => Math.abs(weight) < below);
  const dashOf = ({ pair }) => (lfsrOf(pair) > UNSURE.lfsr ? UNSURE.dash : "solid");
  const key = (name, style) =>
    line([null], [null], style, { legend: "legend2", ...inLegend(name) });
  const traces = EDGE_STYLES.flatMap(({ name, sign, color }) => {
    const own = links.filter(({ weight }) => Math.sign(weight) === sign);
    const lines = EDGE_WIDTHS.flatMap((step) =>
      ["solid", UNSURE.dash].map((dash) => {
        const chosen = own.filter((link) => widthOf(link) === step && dashOf(link) === dash);
        const ends = (at) => chosen.flatMap(({ a, b }) => [at[a], at[b], null]);
        return line(ends(x), ends(y), { color, width: step.width, dash }, { opacity: 0.8 });
      }),
    );
    return own.length ? [...lines, key(name, { color, width: 2 })] : [];
  });
  const middles = (at) => links.map(({ a, b }) => (at[a] + at[b]) / 2);
  const hover = ({ pair }) =>
    [...featureHovers([PAIRS.first[pair], PAIRS.second[pair]]), pairNumbers(pair)].join("<br>");
  return [
    ...traces,
    ...EDGE_WIDTHS.map(({ name, width }) => key(name, { color: "#6b757f", width })),
    key(`lfsr over ${UNSURE.lfsr}`, { color: "#6b757f", width: 1.2, dash: UNSURE.dash }),
    {
      ...points(middles(x), middles(y), INK, links.map(hover)),
      marker: { size: 6, opacity: 0 },
      hoverinfo: "text",
    },
  ];
}

/** The ranges and height that show the layout on one scale, in pixels a unit. */
function sparseFrame({ x, y }, width) {
  const ends = [x, y].map((at) => [Math.min(...at), Math.max(...at)]);
  const [wide, tall] = ends.map(([low, high]) => high - low || 1e-9);
  const scale = Math.min((width - 150) / wide, 800 / tall, 90);
  const height = Math.max(420, Math.round(scale * tall + 60));
  const ranges = [width, height].map((pixels, along) => {
    const middle = (ends[along][0] + ends[along][1]) / 2;
    return [middle - pixels / (2 * scale), middle + pixels / (2 * scale)];
  });
  return { scale, width, height, ranges };
}

/** Names beside their nodes, best connected first, where they cover no node or name. */
function nameTrace({ nodes, links, degree, x, y }, sizes, { scale, width, height, ranges }) {
  const wanted = byId("node-names").value;
  const most = { none: 0, hubs: NAMED_HUBS }[wanted] ?? Infinity;
  const [px, py] = [x, y].map((at, along) => at.map((v) => scale * (v - ranges[along][0])));
  // A box is its middle and half its sides.
  const taken = sizes.map((size, node) => [px[node], py[node], size / 2, size / 2]);
  const overlap = (a, b) =>
    Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3];
  const free = (box) =>
    Math.abs(box[0] - width / 2) + box[2] < width / 2 &&
    Math.abs(box[1] - height / 2) + box[3] < height / 2 &&
    !taken.some((other) => overlap(box, other));
  // An edge crosses a box if their bounds overlap and its line parts the box's corners.
  const spans = links.map(({ a, b }) => {
    const [dx, dy] = [(px[b] - px[a]) / 2, (py[b] - py[a]) / 2];
    return [px[a] + dx, py[a] + dy, Math.abs(dx), Math.abs(dy), dx, dy];
  });
  const crossings = (box) =>
    spans.filter(
      (span) =>
        overlap(box, span) &&
        Math.abs((box[0] - span[0]) * span[5] - (box[1] - span[1]) * span[4]) <
          box[2] * span[3] + box[3] * span[2],
    ).length;
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${NAME_SIZE}px Arial, Helvetica, sans-serif`;
  const named = [];
  const order = indices(nodes.length).sort((a, b) => degree[nodes[b]] - degree[nodes[a]]);
  for (const node of order.slice(0, most)) {
    const label = DATA.features.labels[nodes[node]];
    const full = ruler.measureText(label).width * Math.min(1, 38 / label.length);
    const half = [full / 2 + 5, // Wider than the text, which must not seem to name another.
      NAME_SIZE / 2 + 0.5];
    const gap = 0.625 * sizes[node] + 1;
    const places = Object.entries(NAME_SIDES).map(([side, [across, up]]) => ({
      side,
      box: [px[node] + across * (gap + half[0]), py[node] + up * (gap + half[1]), ...half],
    }));
    const [clear] = places
      .filter(({ box }) => free(box))
      .map((place) => ({ ...place, crossed: crossings(place.box) }))
      .sort((a, b) => a.crossed - b.crossed);
    const place = clear ?? (wanted === "fitting" ? null : places[2]);
    if (!place) continue;
    taken.push(place.box);
    named.push({ node, side: place.side, text: shortLiteral(label, 38) });
  }
  const of = (values) => named.map(({ node }) => values[node]);
  return line(of(x), of(y), undefined, {
    mode: "markers+text", // Plotly sets a text clear of its marker.
    marker: { size: of(sizes), opacity: 0 },
    text: named.map(({ text }) => text),
    textposition: named.map(({ side }) => side),
    textfont: { size: NAME_SIZE, color: INK },
  });
}

function drawSparseNetwork(view) {
  const margin = { l: 8, r: 190, t: 28, b: 8, autoexpand: false };
  const width = Math.max(300, byId("network").clientWidth - margin.l - margin.r);
  const [frame, sizes] = [sparseFrame(view, width), nodeSizes(view)];
  const traces = [
    ...sparseEdgeTraces(view),
    ...nodeTraces(view, sizes, DATA.hubs ? hubHover : undefined),
    nameTrace(view, sizes, frame),
  ];
  const key = (text, y) => ({
    title: { text, font: { size: 13 } },
    font: { size: 12 },
    y,
    yanchor: "top",
    itemclick: false,
    itemdoubleclick: false,
  });
  const heading = byId("node-colour").selectedOptions[0].text;
  return draw("network", traces, {
    height: frame.height + margin.t + margin.b,
    margin,
    xaxis: axis("", { ...HIDDEN_AXIS, range: frame.ranges[0] }),
    yaxis: axis("", { ...HIDDEN_AXIS, range: frame.ranges[1] }),
    legend: { ...key(heading, 1 - 165 / frame.height), itemsizing: "constant", tracegroupgap: 0 },
    legend2: key("Partial correlation", 1),
  });
}

function showSparseNetwork() {
  return showNetwork({
    place: layOutSparse,
    paint: drawSparseNetwork,
    mostFeatures: MOST_SPARSE_FEATURES,
    ...(DATA.hubs && { columns: hubColumns, chosen: showHubs }),
  });
}
