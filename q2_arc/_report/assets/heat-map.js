/* The clustered heat map. */
"use strict";

const MOST_NAMED_ROWS = 80;
const MOST_CELLS_ACROSS = 400;

/** The rows or columns that an axis with this range shows, in whole or in part. */
function visiblePositions(range) {
  const [low, high] = [Math.min(...range) - 0.5, Math.max(...range) + 0.5];
  return indices(MAPPED).filter((position) => position > low && position < high);
}

/** The part of the map in view, averaged in blocks where cells outnumber pixels. */
function visibleCells(columns, rows) {
  const blankUnsure = byId("blank-unsure").checked;
  const wanted = betweenIfAsked("between-cells");
  const edges = (positions) => {
    const block = Math.ceil(positions.length / MOST_CELLS_ACROSS);
    return [...positions.filter((_, i) => i % block === 0), positions.at(-1) + 1];
  };
  const [x, y] = [edges(columns), edges(rows)];
  const blockMean = (left, right, top, bottom) => {
    let sum = 0;
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) {
        const pair = pairAt(row, column);
        if (row === column) sum += 1;
        else if (pair !== UNLISTED && wanted(pair) && (!blankUnsure || excludesZero(pair)))
          sum += PAIRS.mean[pair];
      }
    }
    return sum / ((right - left) * (bottom - top));
  };
  const z = y
    .slice(1)
    .map((bottom, row) =>
      x.slice(1).map((right, column) => blockMean(x[column], right, y[row], bottom)),
    );
  return { x: x.map((edge) => edge - 0.5), y: y.map((edge) => edge - 0.5), z };
}

/** Names for these rows or columns, if they are few enough to read. */
function heatMapTicks(visible) {
  const tickvals = visible.length <= MOST_NAMED_ROWS ? visible : [];
  const names = tickvals.map((position) => DATA.features.labels[DATA.order[position]]);
  const size = Math.min(12, Math.max(7, 520 / visible.length));
  return {
    tickvals,
    ticktext: names.map((name) => shortLiteral(name)),
    tickfont: { size },
  };
}

/** A strip of taxon colours beside the rows, and its legend. */
function taxonStrip(rank) {
  const colouring = colouringOf(rank);
  const used = [...new Set(DATA.order.map((feature) => colouring.members[feature]))];
  const legend = used.sort((a, b) => a - b).map((member) => colouring.key[member]);
  const members = DATA.order.map((feature) => used.indexOf(colouring.members[feature]));
  const strip = {
    type: "heatmap",
    xaxis: "x2",
    z: members.map((member) => [member + 0.5]),
    zmin: 0,
    zmax: legend.length,
    colorscale: legend.flatMap(([, colour], i) =>
      [i, i + 1].map((edge) => [edge / legend.length, colour]),
    ),
    showscale: false,
    hoverinfo: "skip",
  };
  const keys = legend.map(([name, colour]) => ({
    ...points([null], [null], colour),
    ...inLegend(shortLiteral(name, 24)),
    marker: { color: colour, size: 11, symbol: "square", line: { color: GREY, width: 1 } },
  }));
  return [strip, ...keys];
}

/** The table of the features whose rows or columns the map shows, in its order. */
function listFeaturesInView(columns, rows) {
  const [across, down] = [new Set(columns), new Set(rows)];
  const positions = indices(MAPPED).filter((at) => across.has(at) || down.has(at));
  const features = positions.map((at) => DATA.order[at]);
  const side = (at) => (!across.has(at) ? "row" : down.has(at) ? "both" : "column");
  const frame = [{ name: "In view as", values: positions.map(side) }];
  if (DATA.features.ranks.length)
    frame.push({ name: "Lineage", values: features.map(lineageText) });
  featureTable("in-view", frame, features);
  byId("in-view-count").textContent = counted(features.length, "feature");
}

function drawHeatMap(wanted = [[], []]) {
  // A view that has left the map returns to the whole of it.
  const inView = wanted.every((range) => visiblePositions(range).length);
  const ranges = inView
    ? wanted
    : [
        [-0.5, MAPPED - 0.5],
        [MAPPED - 0.5, -0.5],
      ];
  const visible = ranges.map(visiblePositions);
  listFeaturesInView(...visible);
  const limit = Number(byId("colour-limit").value) || 1;
  const rank = byId("strip-rank").value;
  const map = {
    type: "heatmap",
    ...visibleCells(...visible),
    zmin: -limit,
    zmax: limit,
    colorscale: DIVERGING,
    hoverinfo: "none",
    colorbar: colourBar(`${capitalised(DATA.kind)} correlation`, {
      x: 1.01,
      y: 1,
      yanchor: "top",
      len: 240,
      lenmode: "pixels",
    }),
  };
  const [xTicks, yTicks] = visible.map(heatMapTicks);
  const room = ({ ticktext, tickfont }) =>
    14 +
    0.56 * tickfont.size * Math.min(36, Math.max(0, ...ticktext.map((t) => t.length)));
  const margin = { l: room(yTicks), r: 210, t: 28, b: room(xTicks), autoexpand: false };
  const share = rank === "" ? 1 : 0.975;
  const across = byId("heat-map").clientWidth - margin.l - margin.r;
  const side = Math.max(240, Math.min(across * share, 760, 440 + 10 * MAPPED));
  margin.r += Math.max(0, across - side / share);
  const frame = { ticks: "", mirror: true, linecolor: GREY, automargin: false };
  return draw("heat-map", [map, ...(rank === "" ? [] : taxonStrip(rank))], {
    height: Math.round(side + margin.t + margin.b),
    margin,
    xaxis: axis("", {
      ...frame,
      ...xTicks,
      range: ranges[0],
      tickangle: -90,
      domain: [0, share],
    }),
    yaxis: axis("", { ...frame, ...yTicks, range: ranges[1] }),
    xaxis2: axis("", { ...HIDDEN_AXIS, domain: [0.98, 1], fixedrange: true }),
    legend: {
      title: { text: byId("strip-rank").selectedOptions[0].text },
      x: 1.01,
      y: 1 - 255 / side,
      yanchor: "top",
      font: { size: 12 },
      itemclick: false,
      itemdoubleclick: false,
    },
  });
}

function pairText(row, column) {
  const [a, b, pair] = [DATA.order[row], DATA.order[column], pairAt(row, column)];
  if (a === b) return fullName(a);
  return [fullName(a), fullName(b), pairNumbers(pair)].join("\n");
}

/** Hover text is made on demand: Plotly would want it for millions of cells at once. */
function addHeatMapHover(plot) {
  const tooltip = byId("heat-map").appendChild(document.createElement("div"));
  Object.assign(tooltip, { className: "tooltip", hidden: true });
  plot.on("plotly_unhover", () => (tooltip.hidden = true));
  plot.on("plotly_hover", ({ xvals, yvals, event }) => {
    const positionAt = ([at]) => Math.max(0, Math.min(MAPPED - 1, Math.round(at)));
    showTooltip(tooltip, pairText(positionAt(yvals), positionAt(xvals)), event);
  });
}

async function showHeatMap() {
  addOptions(byId("strip-rank"), [...colouringOptions(), ["", "None"]]);
  byId("strip-rank").value = DATA.looks.usual;
  // The strongest thousandth of the pairs may saturate, so that the rest show.
  const strong = PAIRS.strongestFirst[Math.floor(PAIRS.mean.length / 1000)];
  const tenths = Math.ceil(10 * Math.abs(PAIRS.mean[strong] ?? 0));
  byId("colour-limit").value = Math.max(tenths, 2) / 10;

  const plot = await drawHeatMap();
  const redraw = () => drawHeatMap([plot.layout.xaxis.range, plot.layout.yaxis.range]);
  for (const control of document.querySelectorAll("#heat-map-section > .controls :is(input, select)"))
    control.onchange = redraw;
  plot.on("plotly_relayout", (change) => {
    const isReset = "xaxis.autorange" in change || "xaxis.range" in change;
    return isReset ? drawHeatMap() : redraw();
  });
  plot.on("plotly_doubleclick", () => drawHeatMap());
  addHeatMapHover(plot);
}
