/* Forest plots and the table of one term's effects. */
"use strict";

/** A layer's effects as {estimate, lower, upper, lfsr, sureness}, one for each row. */
function effectRows(frame) {
  return frame[0].values.map((_, row) => {
    const effect = Object.fromEntries(
      frame.map(({ name, values }) => [name, values[row]]),
    );
    const { lower, upper } = effect;
    const sureness = Math.abs(upper + lower) / (2 * (upper - lower)) || 0;
    return { ...effect, sureness, called: lower > 0 || upper < 0 };
  });
}

function effectScale(layer) {
  if (layer === "occurrence") {
    const title =
      DATA.link === "logit" ? "Log odds ratio" : "Change in probit of presence";
    return { title, factor: () => 1 };
  }
  if (DATA.direct) {
    return { title: "Change in standard deviations", factor: () => 1 };
  }
  if (byId("forest-scale").value === "model") {
    return { title: "Change in latent √abundance", factor: () => 1 };
  }
  const factor = (feature) => 100 / DATA.effects.typical[feature];
  return { title: "Change in √abundance (% of the feature's mean)", factor };
}

function forestTraces(layer, effects, features) {
  const { factor } = effectScale(layer);
  const uninformed = (row) =>
    layer === "occurrence" && DATA.effects.always_present[features[row]];
  const rows = indices(features.length).filter((row) => !uninformed(row));
  const traces = [true, false].map((called) => {
    const own = rows.filter((row) => effects[row].called === called);
    const scaled = (value) =>
      own.map((row) => value(effects[row]) * factor(features[row]));
    const color = called ? LAYER_COLOURS[layer] : "#8a949e";
    const hovertext = own.map((row) => {
      const { estimate, lower, upper, lfsr } = effects[row];
      const numbers = `${intervalText(estimate, lower, upper)}, lfsr ${formatted(lfsr)}`;
      return `${literal(fullName(features[row]))}<br>In the model's units: ${numbers}`;
    });
    return {
      ...points(
        scaled(({ estimate }) => estimate),
        own,
        color,
        hovertext,
      ),
      hoverinfo: "text",
      marker: { size: 7, color: called ? color : "#fff", line: { color, width: 1.3 } },
      error_x: {
        array: scaled(({ estimate, upper }) => upper - estimate),
        arrayminus: scaled(({ estimate, lower }) => estimate - lower),
        color,
        thickness: 1.5,
        width: 0,
      },
    };
  });
  const blank = indices(features.length).filter(uninformed);
  const notes = line(
    blank.map(() => 0),
    blank,
    undefined,
    {
      mode: "text",
      text: " always present",
      textposition: "middle right",
      textfont: { color: "#6b757f", size: 11 },
    },
  );
  return [...traces, notes];
}

/** The clearest rows, in order of their effect in the layer that is clearest in them. */
function forestRows(layers, features) {
  const wanted = byId("forest-layer").value;
  const ranking = layers.has(wanted) ? [wanted] : [...layers.keys()];
  const sureness = (row) =>
    Math.max(...ranking.map((layer) => layers.get(layer)[row].sureness));
  const rows = indices(layers.get(ranking[0]).length)
    .sort((a, b) => sureness(b) - sureness(a))
    .slice(0, Number(byId("forest-size").value));
  const total = (layer) =>
    rows.reduce((sum, row) => sum + layers.get(layer)[row].sureness, 0);
  const [leading] = ranking.sort((a, b) => total(b) - total(a));
  const { factor } = effectScale(leading);
  const drawn = (row) => layers.get(leading)[row].estimate * factor(features[row]);
  return rows.sort((a, b) => drawn(b) - drawn(a));
}

function drawForest(term) {
  const layers = new Map(
    Object.entries(term.layers).map(([layer, frame]) => [layer, effectRows(frame)]),
  );
  const rows = forestRows(layers, term.features);
  const features = rows.map((row) => term.features[row]);
  const names = features.map((feature) => DATA.features.labels[feature]);
  const panels = [...layers].map(([layer, effects], index) => ({
    title: capitalised(layer),
    subtitle: shortLiteral(term.title, 52),
    traces: forestTraces(
      layer,
      rows.map((row) => effects[row]),
      features,
    ),
    x: axis(effectScale(layer).title, { rangemode: "tozero" }),
    y: namedAxis(names, {
      showticklabels: !index,
      showgrid: true,
      gridcolor: "#f0f2f4",
    }),
    marks: [0],
  }));
  const anyCalled = [...layers.values()].flat().some(({ called }) => called);
  const notes = [
    !anyCalled &&
      "No feature has an interval that excludes zero for this term, so the plot shows those " +
        "that come closest. The effects may be absent, or too small for this study to show.",
    layers.size === 1 && `Only the ${[...layers.keys()][0]} layer has this term.`,
  ];
  byId("effects-summary").textContent = notes.filter(Boolean).join(" ");
  const height = 132 + 20 * rows.length;
  return drawPanels("forest", panels, {
    columns: panels.length,
    gaps: [0.05, 0],
    autoexpand: true,
    height,
  });
}

function showEffects() {
  if (!DATA.effects?.terms.length) return undefined;
  const { terms } = DATA.effects;
  addOptions(
    byId("term"),
    terms.map(({ name }, index) => [index, name]),
  );
  const term = () => terms[byId("term").value];
  for (const id of ["forest-size", "forest-layer", "forest-scale"]) {
    byId(id).onchange = () => drawForest(term());
  }
  byId("term").onchange = () => {
    const frame = Object.entries(term().layers).flatMap(([layer, columns]) =>
      columns.map(({ name, values }) => ({
        name: `${capitalised(layer)} ${name}`,
        values,
      })),
    );
    featureTable("term-effects", frame, term().features);
    return drawForest(term());
  };
  return byId("term").onchange();
}
