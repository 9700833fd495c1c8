/* One look for every plot. Nothing uses WebGL, so SVG downloads stay vectors. */
"use strict";

// Okabe and Ito's palette and ColorBrewer's RdBu suit colour-blind readers.
const PALETTE = [
  "#0072B2",
  "#E69F00",
  "#009E73",
  "#CC79A7",
  "#56B4E9",
  "#D55E00",
  "#F0E442",
  "#222222",
];
const [BLUE, ORANGE] = PALETTE;
const [INK, GREY, FAINT] = ["#1f2933", "#aab2bb", "#e8ebee"];
const LAYER_COLOURS = { abundance: BLUE, occurrence: "#D55E00", direct: BLUE };
const DIVERGING = [
  "#053061",
  "#2166ac",
  "#4393c3",
  "#92c5de",
  "#d1e5f0",
  "#ffffff",
  "#fddbc7",
  "#f4a582",
  "#d6604d",
  "#b2182b",
  "#67001f",
].map((colour, step) => [step / 10, colour]);
const MARGIN = { l: 64, r: 16, t: 34, b: 52 };
const HIDDEN_AXIS = { showline: false, ticks: "", showticklabels: false };
const ABOVE_RIGHT = {
  xanchor: "right",
  yanchor: "bottom",
  orientation: "h",
  itemsizing: "constant",
  font: { size: 11 },
};
const DASHED = { color: INK, width: 1, dash: "4px,3px" };

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8, font: { size: 13 } },
    showline: true,
    linecolor: INK,
    ticks: "outside",
    ticklen: 4,
    tickcolor: INK,
    showgrid: false,
    zeroline: false,
    automargin: true,
    exponentformat: "power",
    ...more,
  };
}

/** An axis with one name for each of the positions 0, 1, ..., from the top down. */
function namedAxis(names, more = {}) {
  return axis("", {
    tickvals: indices(names.length),
    ticktext: names.map((name) => shortLiteral(name, 42)),
    range: [names.length - 0.4, -0.6],
    showline: false,
    tickcolor: "#fff",
    tickfont: { size: 12 },
    ...more,
  });
}

function colourBar(title, more = {}) {
  const heading = { text: title, side: "right", font: { size: 12 } };
  return {
    title: heading,
    thickness: 12,
    outlinewidth: 0,
    ticks: "outside",
    ticklen: 3,
    ...more,
  };
}

/** Points, which shrink and fade as they grow in number. */
function points(x, y, colour, hovertext) {
  const [size, opacity] = x.length > 1000 ? [3.5, 0.35] : [6, 0.65];
  return {
    type: "scatter",
    mode: "markers",
    x,
    y,
    marker: { color: colour, size, opacity },
    hovertext,
    hoverinfo: hovertext ? "x+y+text" : "x+y",
  };
}

function line(x, y, style, more = {}) {
  return {
    type: "scatter",
    mode: "lines",
    x,
    y,
    line: style,
    hoverinfo: "skip",
    ...more,
  };
}

const identity = (low, high) => line([low, high], [low, high], DASHED);
const inLegend = (name) => ({ name, showlegend: true });
const featureHovers = (features) =>
  features.map((feature) => literal(fullName(feature)));
const everyFeature = () => featureHovers(indices(DATA.features.ids.length));

/** Draw into the figure with this ID, and connect its download buttons. */
function draw(id, traces, layout) {
  const plot = byId(id).querySelector(".plot");
  for (const button of byId(id).querySelectorAll("[data-format]")) {
    const format = button.dataset.format;
    const [width, height] = [layout.width ?? plot.clientWidth, layout.height];
    const scale = format === "png" ? 3 : 1;
    button.onclick = () =>
      Plotly.downloadImage(plot, { format, filename: id, width, height, scale });
  }
  plot.style.height = `${layout.height}px`;
  return Plotly.react(
    plot,
    traces.map((trace) => ({ showlegend: false, ...trace })),
    {
      font: { family: "Arial, Helvetica, sans-serif", size: 13, color: INK },
      hovermode: "closest",
      hoverlabel: {
        bgcolor: "#fff",
        bordercolor: GREY,
        font: { color: INK },
        align: "left",
      },
      showlegend: traces.some((trace) => trace.showlegend),
      ...layout,
    },
    {
      responsive: true,
      displaylogo: false,
      showTips: false,
      modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
    },
  );
}

/**
 * Draw lettered panels in a grid, as one figure.
 *
 * A panel is {title, traces, x, y}. It may have a `subtitle`, a `note` for its top
 * left corner, `marks`, the x values of dashed vertical lines, and `legend`, which
 * gives it a legend of its own above its right end.
 */
function drawPanels(
  id,
  panels,
  { columns = 2, gaps = [0.1, 0.15], autoexpand = false, ...layout },
) {
  const rows = Math.ceil(panels.length / columns);
  const span = (index, count, gap) => {
    const size = (1 - gap * (count - 1)) / count;
    return [index * (size + gap), Math.min(1, index * (size + gap) + size)];
  };
  const [traces, annotations, shapes] = [[], [], []];
  panels.forEach((panel, index) => {
    const suffix = index ? index + 1 : "";
    const [xaxis, yaxis] = [`x${suffix}`, `y${suffix}`];
    const across = span(index % columns, columns, gaps[0]);
    const up = span(rows - 1 - Math.floor(index / columns), rows, gaps[1]);
    layout[`xaxis${suffix}`] = { ...panel.x, domain: across, anchor: yaxis };
    layout[`yaxis${suffix}`] = { ...panel.y, domain: up, anchor: xaxis };
    const legend = panel.legend ? `legend${index + 2}` : "legend";
    if (panel.legend) {
      layout[legend] = { x: across[1], y: up[1], ...ABOVE_RIGHT };
    }
    traces.push(...panel.traces.map((trace) => ({ ...trace, xaxis, yaxis, legend })));

    const corner = { xref: `${xaxis} domain`, yref: `${yaxis} domain`, x: 0, y: 1 };
    const label = { ...corner, xanchor: "left", align: "left", showarrow: false };
    const letter = panels.length > 1 ? `<b>${"ABCDEFGH"[index]}</b>  ` : "";
    const subtitle = panel.subtitle
      ? `<br><span style="font-size:12px">${panel.subtitle}</span>`
      : "";
    const text = letter + panel.title + subtitle;
    annotations.push({
      ...label,
      text,
      yanchor: "bottom",
      yshift: 5,
      font: { size: 14 },
    });
    if (panel.note) {
      annotations.push({
        ...label,
        text: panel.note,
        yanchor: "top",
        xshift: 8,
        yshift: -4,
      });
    }
    for (const x of panel.marks ?? []) {
      const ends = { x0: x, x1: x, y0: 0, y1: 1, xref: xaxis, yref: corner.yref };
      shapes.push({ type: "line", line: DASHED, layer: "below", ...ends });
    }
  });
  // Fitting margins to their contents draws every point again, so it is by request.
  const margin = { ...MARGIN, t: panels[0].subtitle ? 56 : MARGIN.t, autoexpand };
  return draw(id, traces, { annotations, shapes, margin, ...layout });
}

/** A panel of y against x on one scale, with the line on which they would agree. */
function agreementPanel(title, trace, xTitle, yTitle, [low, high], note) {
  const range = [low - 0.03 * (high - low), high + 0.03 * (high - low)];
  const [x, y] = [axis(xTitle, { range }), axis(yTitle, { range })];
  return { title, note, x, y, traces: [trace, identity(low, high)] };
}

function extent(...arrays) {
  const values = arrays.flat().filter((value) => value !== null);
  return [
    values.reduce((a, b) => Math.min(a, b), 0),
    values.reduce((a, b) => Math.max(a, b), 0),
  ];
}

/** Three rows of y, lowest to highest, as a line within a band. */
function band(x, [lower, middle, upper], colour, shape = "linear") {
  return [
    line(x, lower, { width: 0, shape }),
    line(x, upper, { width: 0, shape }, { fill: "tonexty", fillcolor: `${colour}38` }),
    line(x, middle, { color: colour, width: 2, shape }, { hoverinfo: "x+y" }),
  ];
}

function histogram(x, colour, more = {}) {
  return { type: "histogram", x, marker: { color: colour }, hoverinfo: "x+y", ...more };
}

const correlationNote = (r) => (r === null ? "" : `<i>r</i> = ${formatted(r)}`);
