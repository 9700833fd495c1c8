/* Panels that set fitted values beside observed ones. */
"use strict";

function calibrationTrace(frame, colour, symbol) {
  const [cells, fitted, observed] = ["cells", "fitted", "observed"].map((column) =>
    columnOf(frame, column),
  );
  const trace = points(
    fitted,
    observed,
    colour,
    cells.map((count) => counted(count, "cell")),
  );
  const size = cells.map((count) => 6 + 10 * Math.sqrt(count / Math.max(...cells)));
  return { ...trace, marker: { color: colour, symbol, size } };
}

function calibrationPanel(trace, ...others) {
  const titles = ["Fitted probability", "Share observed present"];
  const panel = agreementPanel("Calibration", trace, ...titles, [0, 1]);
  panel.traces.push(...others);
  return { ...panel, legend: others.length > 0 };
}

function comparedPanel(title, { observed, fitted, r }, what, hovers) {
  return agreementPanel(
    title,
    points(observed, fitted, LAYER_COLOURS.occurrence, hovers),
    `Observed ${what}`,
    `Fitted ${what}`,
    extent(observed, fitted),
    correlationNote(r),
  );
}
