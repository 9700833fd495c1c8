/* The network, with its thresholds. */
"use strict";

const MOST_DRAWN_FEATURES = 600;
const MOST_DRAWN_EDGES = 20000;
const THINNED = { positive: 3, negative: 1 };
const NAMED_HUBS = 14;
const EDGE_STYLES = [
  { name: "Positive", sign: 1, color: "#c9473f", fade: 1 },
  { name: "Negative", sign: -1, color: "#3f86bd", fade: 0.7 },
];

/** The rule of kept_pairs in _records/network.py. The edges come strongest first. */
function keptEdges(surestFirst, rate, minimum) {
  const { mean, first, second } = PAIRS;
  const least = Math.max(minimum, Number.MIN_VALUE);
  const eligible = keep(
    surestFirst,
    (pair) => Math.abs(mean[pair]) >= least && lfsrOf(pair) < 0.5,
  );
  let count = 0;
  for (let i = 0, sum = 0; i < eligible.length; i++) {
    sum += lfsrOf(eligible[i]);
    if (sum <= rate * (i + 1)) count++;
  }
  const [kept, degree] = [new Uint8Array(mean.length), new Uint32Array(FEATURES)];
  let [negative, expected] = [0, 0];
  for (const pair of eligible.subarray(0, count)) {
    kept[pair] = 1;
    degree[first[pair]]++;
    degree[second[pair]]++;
    if (mean[pair] < 0) negative++;
    expected += lfsrOf(pair);
  }
  const edges = keep(PAIRS.strongestFirst, (pair) => kept[pair]);
  const linked = indices(FEATURES).filter((feature) => degree[feature]);
  const modules = findModules(edges);
  return { edges, degree, linked, modules, negative, wrongShare: expected / count };
}

/** The edges that are among a feature's `most` strongest of their sign. */
function strongestOfEach(edges, most) {
  const { mean, first, second } = PAIRS;
  const counts = {
    positive: new Uint32Array(FEATURES),
    negative: new Uint32Array(FEATURES),
  };
  return keep(edges, (pair) => {
    const sign = mean[pair] > 0 ? "positive" : "negative";
    return (
      Math.min(counts[sign][first[pair]]++, counts[sign][second[pair]]++) < most[sign]
    );
  });
}

/** The edges that one plot can show, and a phrase for each limit on them. */
function legibleEdges({ edges, degree, linked }, mostFeatures) {
  const { mean, first, second } = PAIRS;
  const chosen = new Uint8Array(FEATURES);
  const best = [...linked]
    .sort((a, b) => degree[b] - degree[a])
    .slice(0, mostFeatures);
  for (const feature of best) chosen[feature] = 1;
  const withNegative = byId("draw-negative").checked;
  const wanted = keep(
    edges,
    (pair) =>
      chosen[first[pair]] && chosen[second[pair]] && (withNegative || mean[pair] > 0),
  );
  const thin = byId("thin-edges").checked && wanted.length > 4 * best.length;
  const drawn = thin
    ? strongestOfEach(wanted, THINNED)
    : wanted.slice(0, MOST_DRAWN_EDGES);
  const limits = [];
  if (best.length < linked.length)
    limits.push(`the ${best.length} best connected features`);
  if (thin) {
    const negative = withNegative ? " and its strongest negative one" : "";
    limits.push(
      `each feature's ${THINNED.positive} strongest positive edges${negative}`,
    );
  } else if (drawn.length < wanted.length) {
    limits.push(`the ${whole(drawn.length)} strongest edges`);
  }
  return { drawn, limits };
}

/** Links between nodes, with a position for each. `nodes` holds their features. */
function arrange(edges, { degree, modules }, place) {
  const { mean, first, second } = PAIRS;
  const touched = new Set(
    Array.from(edges).flatMap((pair) => [first[pair], second[pair]]),
  );
  const nodes = [...new Set([...DATA.order, ...touched])]
    .filter((feature) => touched.has(feature))
    .sort((a, b) => modules[a] - modules[b]);
  const nodeOf = new Map(nodes.map((feature, node) => [feature, node]));
  const links = Array.from(edges, (pair) => ({
    pair,
    a: nodeOf.get(first[pair]),
    b: nodeOf.get(second[pair]),
    weight: mean[pair],
    within: modules[first[pair]] === modules[second[pair]],
  }));
  return { nodes, links, degree, modules, ...place(nodes.length, links) };
}

function networkSummary({ edges, linked, negative, wrongShare }, limits) {
  if (!edges.length && CHANCES) {
    return (
      "No link is sure enough, and strong enough, to be an edge. That does not show that " +
      "there are none. To see the likeliest, raise the rate, or sort the table of pairs " +
      "by the chance of an edge."
    );
  }
  if (!edges.length) {
    return (
      "No pair passes these thresholds: no correlation is both this strong and this sure " +
      "of its sign. That does not show that the features are unrelated, since a study " +
      "with few samples may be unable to tell. The table below gives every interval."
    );
  }
  const wrong =
    DATA.kind === "covariate"
      ? "with the wrong sign"
      : "with no association or the wrong sign";
  const shortfall = ` The plot draws only ${limits.join(", and only ")}. The download has every edge.`;
  return (
    `${counted(edges.length, "edge")} (${whole(edges.length - negative)} positive, ` +
    `${whole(negative)} negative) among ${whole(linked.length)} of ${whole(FEATURES)} features. ` +
    `The expected share ${wrong} is ${percent(wrongShare, 2)}.` +
    (limits.length ? shortfall : "")
  );
}

/** A trace for each sign and each of three widths. */
function edgeTraces({ links, x, y }) {
  const strongest = Math.abs(links[0].weight);
  const width = ({ weight }) =>
    Math.min(2, Math.floor((3 * Math.abs(weight)) / strongest));
  return EDGE_STYLES.flatMap(({ name, sign, color, fade }) => {
    const own = links.filter(({ weight }) => Math.sign(weight) === sign);
    if (!own.length) return [];
    const group = { legendgroup: name, legend: "legend2" };
    const traces = [0.6, 1, 1.8].map((pixels, step) => {
      const chosen = own.filter((link) => width(link) === step);
      const ends = (at) => chosen.flatMap(({ a, b }) => [at[a], at[b], null]);
      const opacity = fade * Math.min(0.8, 12 / Math.sqrt(links.length));
      return line(ends(x), ends(y), { color, width: pixels }, { ...group, opacity });
    });
    const solid = { color, width: 2 };
    return [...traces, line([null], [null], solid, { ...group, ...inLegend(name) })];
  });
}

function moduleColours(nodes, modules) {
  const sizes = new Uint32Array(FEATURES + 1);
  for (const module of modules) sizes[module]++;
  const own = nodes.map((feature) => modules[feature]);
  const large = (module) => module <= PALETTE.length && sizes[module] > 1;
  const legend = PALETTE.map((colour, i) => ({ name: `Module ${i + 1}`, colour }));
  legend.push({ name: "Smaller or none", colour: GREY });
  return {
    legend,
    members: own.map((module) => (large(module) ? module - 1 : PALETTE.length)),
  };
}

/** Each node's diameter in pixels. */
function nodeSizes({ nodes, degree }) {
  const most = Math.max(...degree);
  const largest = Math.min(20, 4 + 150 / Math.sqrt(nodes.length));
  return nodes.map((feature) => largest * (0.35 + 0.65 * Math.sqrt(degree[feature] / most)));
}

/** `more(feature)` is added to a node's hover. */
function nodeTraces({ nodes, degree, modules, x, y }, sizes, more = () => "") {
  const by = byId("node-colour").value;
  const { legend, members } =
    by === "module" ? moduleColours(nodes, modules) : taxonColours(nodes, by);
  const hover = (feature) =>
    `${literal(fullName(feature))}<br>Module ${modules[feature]}, ` +
    counted(degree[feature], "edge") +
    more(feature);
  const traces = legend.flatMap(({ name, colour }, group) => {
    const own = indices(nodes.length).filter((node) => members[node] === group);
    const size = own.map((node) => sizes[node]);
    const symbol = featureSymbols(own.map((node) => nodes[node]));
    const trace = {
      ...points(
        own.map((node) => x[node]),
        own.map((node) => y[node]),
        colour,
      ),
      ...inLegend(shortLiteral(name, 24)),
      legendgroup: `nodes ${group}`,
      marker: { color: colour, size, symbol, opacity: 1, line: { color: "#fff", width: 0.8 } },
      hovertext: own.map((node) => hover(nodes[node])),
      hoverinfo: "text",
    };
    if (!DATA.features.tables || by === "table" || !own.length) return [trace];
    // A key would take the symbol of its first node, and seem to name a table.
    const key = { ...trace, x: [null], y: [null], marker: { color: colour, size: 9 } };
    return [{ ...trace, showlegend: false }, key];
  });
  return by === "table" ? traces : [...traces, ...tableKeys()];
}

/** The best connected nodes whose names would not overlap. */
function hubs({ nodes, degree, x, y }) {
  const [wide, tall] = [x, y].map((at) => Math.max(...at) - Math.min(...at));
  const room = (node) =>
    (wide * Math.min(38, DATA.features.labels[nodes[node]].length)) / 210;
  const chosen = [];
  for (const a of indices(nodes.length).sort(
    (a, b) => degree[nodes[b]] - degree[nodes[a]],
  )) {
    const clear = (b) =>
      Math.abs(x[a] - x[b]) > room(a) + room(b) || Math.abs(y[a] - y[b]) > tall / 13;
    if (chosen.length < NAMED_HUBS && chosen.every(clear)) chosen.push(a);
  }
  return chosen;
}

function drawNetwork(view) {
  const names = byId("node-names").value;
  const at = (nodes) =>
    [view.x, view.y].map((along) => nodes.map((node) => along[node]));
  const label = (node) => shortLiteral(DATA.features.labels[view.nodes[node]], 38);
  const everyNode = names === "all" ? indices(view.nodes.length) : [];
  const allNames = line(...at(everyNode), undefined, {
    mode: "text",
    text: everyNode.map(label),
    textposition: "top center",
    textfont: { size: 10 },
  });
  const annotations = (names === "hubs" ? hubs(view) : []).map((node) => ({
    x: view.x[node],
    y: view.y[node],
    text: label(node),
    font: { size: 11 },
    bgcolor: "#ffffffd0",
    borderpad: 0,
    ax: 0,
    ay: -19,
    arrowhead: 0,
    arrowwidth: 0.8,
  }));
  const height = Math.min(720, 380 + 6 * view.nodes.length);
  const titled = (text) => ({ text, font: { size: 13 } });
  const heading = byId("node-colour").selectedOptions[0].text;
  const traces = [...edgeTraces(view), ...nodeTraces(view, nodeSizes(view)), allNames];
  return draw("network", traces, {
    height,
    margin: { l: 8, r: 200, t: 28, b: 8, autoexpand: false },
    xaxis: axis("", HIDDEN_AXIS),
    yaxis: axis("", HIDDEN_AXIS),
    annotations,
    legend: {
      title: titled(heading),
      y: 1 - 90 / height,
      yanchor: "top",
      itemsizing: "constant",
      tracegroupgap: 0,
    },
    legend2: {
      title: titled(`${capitalised(DATA.kind)} correlation`),
      y: 1,
      tracegroupgap: 0,
    },
  });
}

function thresholdProblem(rate, minimum) {
  if (![rate, minimum].every((value) => value >= 0 && value <= 1))
    return "Both thresholds must be numbers from 0 to 1.";
  if (minimum >= DATA.floor) return "";
  return (
    `Below a correlation of ${DATA.floor} there are more pairs than a page can hold. ` +
    "Use qiime arc network."
  );
}

/** The columns that every table of features has. `kept` is from keptEdges. */
function nodeColumns(kept) {
  const { ids, labels, lineages, ranks } = DATA.features;
  const joined = lineages.map((lineage) => lineage.join("; "));
  return [
    { ...arrayColumn("Feature ID", ids), fileOnly: true },
    { ...arrayColumn("Feature", labels), hint: fullName },
    ...(ranks.length ? [{ ...arrayColumn("Lineage", joined), fileOnly: true }] : []),
    ...tableColumns("Table", indices(FEATURES)),
    arrayColumn("Module", kept.modules),
    arrayColumn("Edges", Array.from(kept.degree)),
  ];
}

/**
 * Connect the controls. The options suit another sort of network: how to `place` and
 * `paint` it, the `columns` of its features, and what to do once edges are `chosen`.
 */
function showNetwork({
  place = layOut,
  paint = drawNetwork,
  mostFeatures = MOST_DRAWN_FEATURES,
  columns = nodeColumns,
  chosen = () => {},
} = {}) {
  addOptions(byId("node-colour"), [["module", "Module"], ...rankOptions().options]);
  if (DATA.features.tables) byId("node-colour").value = "table";
  const surestFirst = countingSort(
    PAIRS.strongestFirst,
    (pair) => PAIRS.rateRank[pair],
    PAIRS.rates.length,
  );
  const thresholds = [byId("false-sign-rate"), byId("min-correlation")];
  const bySureness = (a, b) =>
    lfsrOf(a) - lfsrOf(b) || Math.abs(PAIRS.mean[b]) - Math.abs(PAIRS.mean[a]);
  let kept, shown, view;
  const redraw = () => {
    byId("network").hidden = !view.nodes.length;
    return view.nodes.length ? paint(view) : undefined;
  };
  const update = () => {
    const values = thresholds.map((input) => input.valueAsNumber);
    const problem = thresholdProblem(...values);
    byId("download-edges").disabled = byId("download-nodes").disabled = !!problem;
    if (problem) {
      byId("network-summary").textContent = problem;
      view = { nodes: [] };
      return redraw();
    }
    kept = keptEdges(surestFirst, ...values);
    shown = kept;
    const onlyBetween = byId("between-edges")?.checked;
    if (onlyBetween) {
      const between = keep(kept.edges, isBetweenTables).sort(bySureness);
      shown = { ...keptEdges(between, ...values), modules: kept.modules };
    }
    const { drawn, limits } = legibleEdges(shown, mostFeatures);
    view = arrange(drawn, shown, place);
    byId("network-summary").textContent =
      (onlyBetween ? "Between tables: " : "") + networkSummary(shown, limits);
    return Promise.all([redraw(), chosen(kept)]);
  };
  for (const input of document.querySelectorAll("#network-section input"))
    input.onchange = update;
  byId("node-colour").onchange = byId("node-names").onchange = redraw;
  byId("download-edges").onclick = () =>
    downloadTsv("edges", pairColumns(), shown.edges);
  byId("download-nodes").onclick = () =>
    downloadTsv("modules", columns(kept), indices(FEATURES));
  return update();
}
