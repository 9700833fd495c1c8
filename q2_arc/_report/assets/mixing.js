/* R-hat, effective sample sizes and traces. */
"use strict";

function showMixing() {
  const layers = Object.entries(DATA.mixing.layers);
  const panel = (title, column, xTitle, index) => {
    const values = layers.map(([, { statistics }]) =>
      columnOf(statistics, column)
        .filter((value) => value !== null)
        .sort((a, b) => a - b),
    );
    const traces = layers.map(([layer], position) => {
      const x = values[position];
      const y = x.map((_, rank) => (rank + 1) / x.length);
      const style = { color: LAYER_COLOURS[layer], width: 2, shape: "hv" };
      const legend = index || layers.length === 1 ? {} : inLegend(capitalised(layer));
      return line(x, y, style, { hoverinfo: "x+y", ...legend });
    });
    const x = axis(xTitle, index ? { rangemode: "tozero" } : {});
    const y = axis(index ? "" : "Share at or below", {
      tickformat: ".0%",
      range: [0, 1.02],
    });
    return { title, traces, x, y, marks: [DATA.mixing.limits[column]] };
  };
  const panels = [
    ["Agreement of chains", "rhat", "R-hat"],
    ["Draws for estimates", "ess_bulk", "Bulk ESS"],
    ["Draws for intervals", "ess_tail", "Tail ESS"],
  ].map((parts, index) => panel(...parts, index));
  const legend = { x: 0.285, y: 0.03, xanchor: "right", yanchor: "bottom" };
  return drawPanels("mixing", panels, {
    columns: 3,
    gaps: [0.07, 0],
    height: 290,
    legend,
  });
}

function tracePanel(layer, trace, withLegend) {
  const names = trace.names.map((name) => shortLiteral(name, 28));
  const joined = trace.quantity.endsWith("correlation") ? " and " : " on ";
  const traces = trace.draws.map((y, chain) => {
    const x = y.map((_, draw) => draw * trace.step + 1);
    const legend = withLegend ? inLegend(`Chain ${DATA.mixing.chains[chain]}`) : {};
    const style = { color: PALETTE[chain % PALETTE.length], width: 1 };
    return line(x, y, style, { opacity: 0.8, legendgroup: `${chain}`, ...legend });
  });
  const scores = `R-hat ${formatted(trace.rhat)}, ESS ${whole(Math.round(trace.ess))}`;
  return {
    title: DATA.direct ? scores : `${capitalised(layer)}: ${scores}`,
    subtitle: names.join(joined),
    traces,
    x: axis("Draw"),
    y: axis(capitalised(trace.quantity)),
  };
}

function showTraces() {
  const layers = Object.entries(DATA.mixing.layers);
  const choices = new Set(
    layers.flatMap(([, { traces }]) => traces.map(({ choice }) => choice)),
  );
  const menu = byId("trace-choice");
  addOptions(
    menu,
    [...choices].map((choice) => [choice, choice]),
  );
  menu.onchange = () => {
    const chosen = layers.flatMap(([layer, { traces }]) =>
      traces
        .filter(({ choice }) => choice === menu.value)
        .map((trace) => [layer, trace]),
    );
    const panels = chosen.map(([layer, trace], index) =>
      tracePanel(layer, trace, index === 0),
    );
    return drawPanels("traces", panels, {
      columns: layers.length,
      height: 310,
      autoexpand: true,
    });
  };
  return menu.onchange();
}
