/* The checks of a fit of the ARC model, and the start of its summary. */
"use strict";

const PART_COLOURS = {
  covariates: PALETTE[0],
  depth: PALETTE[4],
  "space and time": PALETTE[2],
  subjects: PALETTE[3],
  factors: PALETTE[1],
  noise: "#d5dadf",
};
const GROUP_COLOURS = ["#882255", "#999933", "#332288", "#44AA99"];

function showOccurrenceChecks() {
  const { calibration, prevalence, richness, pairs } = DATA.occurrence;
  const colour = LAYER_COLOURS.occurrence;
  const replicated = band(richness.centres, richness.replicated, colour);
  Object.assign(replicated[2], inLegend("Replicated"));
  const bars = {
    type: "bar",
    x: richness.centres,
    y: richness.observed,
    hoverinfo: "x+y",
  };
  const panels = [
    calibrationPanel(
      { ...calibrationTrace(calibration.factors, colour, "circle"), ...inLegend("With factors") },
      { ...calibrationTrace(calibration.design, INK, "diamond-open"), ...inLegend("Without") },
    ),
    comparedPanel("Prevalence", prevalence, "prevalence", everyFeature()),
    {
      title: "Richness",
      traces: [
        { ...bars, marker: { color: "#c9cfd6" }, ...inLegend("Observed") },
        ...replicated,
      ],
      x: axis("Features present"),
      y: axis("Samples", { rangemode: "tozero" }),
      legend: true,
    },
    comparedPanel("Co-occurrence", pairs, "co-occurrence"),
  ];
  return drawPanels("occurrence-checks", panels, { height: 760, bargap: 0.06 });
}

function showAbundanceChecks() {
  const { edges, counts, r, observed, fitted } = DATA.abundance;
  const decades = Math.floor(Math.log10(Math.max(...counts.flat())));
  const density = {
    type: "heatmap",
    x: edges,
    y: edges,
    z: counts.map((row) => row.map((count) => (count ? Math.log10(count) : null))),
    text: counts.map((row) => row.map((count) => counted(count, "cell"))),
    hoverinfo: "text",
    hoverongaps: false,
    colorscale: [
      [0, "#dbe9f6"],
      [0.5, "#5ba3d0"],
      [1, "#08306b"],
    ],
    colorbar: colourBar("Cells", {
      x: 0.425,
      len: 0.6,
      tickvals: indices(decades + 1),
      ticktext: indices(decades + 1).map((power) => whole(10 ** power)),
    }),
  };
  const titles = ["Fitted proportion", "Observed proportion"];
  const features = points(fitted, observed, BLUE, everyFeature());
  const panels = [
    agreementPanel("Cells", density, ...titles, [edges[0], 0], correlationNote(r)),
    agreementPanel(
      "Features",
      { ...features, hoverinfo: "text" },
      ...titles,
      extent(observed, fitted),
    ),
  ];
  return drawPanels("abundance-checks", panels.map(inPowersOfTen), {
    gaps: [0.17, 0],
    height: 430,
  });
}

/** Label a panel whose values are base-10 logarithms. */
function inPowersOfTen(panel) {
  const [low, high] = [Math.ceil(panel.x.range[0]), Math.floor(panel.x.range[1])];
  const tickvals = indices(high - low + 1).map((step) => low + step);
  const ticks = {
    tickvals,
    ticktext: tickvals.map((power) => `10<sup>${formatted(power)}</sup>`),
  };
  return { ...panel, x: { ...panel.x, ...ticks }, y: { ...panel.y, ...ticks } };
}

function showVariance() {
  const { features, layers } = DATA.variance;
  const names = [
    "All features",
    ...features.map((feature) => DATA.features.labels[feature]),
  ];
  const y = names.map((_, row) => (row ? row : -0.5));
  const hovers = ["Mean of all features", ...featureHovers(features)];
  const listed = new Set();
  const panels = Object.entries(layers).map(([layer, frame], index) => {
    const traces = frame.map(({ name, values }) => {
      const legend = listed.has(name) ? {} : inLegend(capitalised(name));
      listed.add(name);
      const groupings = frame.filter((part) => !(part.name in PART_COLOURS));
      const place = groupings.findIndex((part) => part.name === name);
      const color = PART_COLOURS[name] ?? GROUP_COLOURS[place % GROUP_COLOURS.length];
      const marker = { color };
      const hovertext = values.map(
        (share, row) => `${hovers[row]}<br>${name}: ${percent(share, 2)}`,
      );
      const look = {
        type: "bar",
        orientation: "h",
        width: 0.8,
        marker,
        hoverinfo: "text",
      };
      return { ...look, x: values, y, hovertext, legendgroup: name, ...legend };
    });
    const rows = {
      tickvals: y,
      range: [names.length - 0.4, -1.1],
      showticklabels: !index,
    };
    return {
      title: capitalised(layer),
      traces,
      x: axis("Share of variance", { range: [0, 1], tickformat: ".0%" }),
      y: namedAxis(names, rows),
    };
  });
  const layout = {
    barmode: "stack",
    autoexpand: true,
    gaps: [0.08, 0],
    legend: { traceorder: "normal" },
  };
  return drawPanels("variance", panels, { ...layout, height: 130 + 19 * names.length });
}

start(
  showMixing,
  showTraces,
  showOccurrenceChecks,
  showAbundanceChecks,
  showVariance,
  showOptions,
  showFoldChanges,
  showEffects,
);
