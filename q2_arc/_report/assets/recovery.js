/* The paper's four-panel figure. */
"use strict";

function showRecovery() {
  const names = DATA.ids.map(literal);
  const matrix = (title, z) => {
    const map = {
      type: "heatmap",
      z,
      coloraxis: "coloraxis",
      hoverinfo: "z+text",
      zhoverformat: ".3f",
      text: names.map((row) => names.map((column) => `${row}<br>${column}`)),
    };
    const frame = { ticks: "", showticklabels: false, mirror: true, linecolor: GREY };
    const y = axis("Features", { ...frame, autorange: "reversed" });
    return { title, traces: [map], x: axis("Features", frame), y };
  };
  const { truth, estimate } = DATA.pairs;
  const panels = [
    matrix("True correlation", DATA.truth),
    matrix("Estimated correlation", DATA.estimate),
    matrix("Correlation of the raw proportions", DATA.observed),
    agreementPanel(
      "Estimate against truth",
      points(truth, estimate, BLUE),
      "True correlation",
      "Estimated correlation",
      extent(truth, estimate),
      correlationNote(DATA.r),
    ),
  ];
  const colorbar = colourBar("Correlation", { y: 1, yanchor: "top", len: 0.45 });
  return drawPanels("recovery", panels, {
    gaps: [0.1, 0.1],
    height: 930,
    margin: { ...MARGIN, r: 110, autoexpand: false },
    coloraxis: { colorscale: DIVERGING, cmin: -1, cmax: 1, colorbar },
  });
}

start(showRecovery);
