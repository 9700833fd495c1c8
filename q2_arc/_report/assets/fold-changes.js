/* The forest plot, the volcano plot and the table of one term's fold changes. */
"use strict";

const CHANGE_REFERENCES = {
  total: ["the total (proportions)", "log₂ fold change in proportion"],
  typical: ["the typical feature", "log₂ fold change, less the median feature's"],
  load: ["the measured load", "log₂ fold change in absolute abundance"],
};
const CHANGE_COLOURS = { up: "#b2182b", down: "#2166ac", uncalled: "#8a949e" };
const LEAST_DRAWN_RATE = 1e-100;
const VOLCANO = { height: 480, names: 12, letterWidth: 6.2, lineHeight: 14 };

/** One object for each of the features, which come surest first. */
function changeRows({ features, frame }) {
  return features.map((feature, row) => {
    const change = Object.fromEntries(
      frame.map(({ name, values }) => [name, values[row]]),
    );
    const direction = change.estimate > 0 ? "up" : "down";
    const called = change.fsr <= DATA.effects.changes.rate;
    const height = -Math.log10(Math.max(change.fsr, LEAST_DRAWN_RATE));
    return { ...change, feature, height, kind: called ? direction : "uncalled" };
  });
}

function changeHover({ feature, estimate, lower, upper, fsr, absent }) {
  const numbers = `${intervalText(estimate, lower, upper)}, fsr ${formatted(fsr)}`;
  const mark = absent ? "<br>Absent from a group" : "";
  return `${literal(fullName(feature))}<br>${numbers}${mark}`;
}

/** A trace for each colour, at heights y(change), with more(changes, colour) added. */
function changeTraces(changes, y, more = () => ({})) {
  return ["uncalled", "down", "up"].map((kind) => {
    const [own, color] = [changes.filter((c) => c.kind === kind), CHANGE_COLOURS[kind]];
    const x = own.map(({ estimate }) => estimate);
    const marker = {
      size: own.map(({ absent }) => (absent ? 9 : 7)),
      symbol: own.map(({ absent }) => (absent ? "diamond" : "circle")),
      color: kind === "uncalled" ? "#fff" : color,
      opacity: 1,
      line: { color, width: 1.3 },
    };
    const trace = points(x, own.map(y), color, own.map(changeHover));
    return { ...trace, hoverinfo: "text", marker, ...more(own, color) };
  });
}

function drawChangeForest(changes, title, scale) {
  const shown = changes
    .slice(0, Number(byId("change-size").value))
    .sort((a, b) => b.estimate - a.estimate);
  const intervals = (own, color) => ({
    error_x: {
      array: own.map(({ estimate, upper }) => upper - estimate),
      arrayminus: own.map(({ estimate, lower }) => estimate - lower),
      color,
      thickness: 1.5,
      width: 0,
    },
  });
  const names = shown.map(({ feature }) => DATA.features.labels[feature]);
  const panel = {
    title,
    traces: changeTraces(shown, (change) => shown.indexOf(change), intervals),
    x: axis(scale, { rangemode: "tozero" }),
    y: namedAxis(names, { showgrid: true, gridcolor: "#f0f2f4" }),
    marks: [0],
  };
  const height = 110 + 20 * shown.length;
  return drawPanels("change-forest", [panel], { columns: 1, autoexpand: true, height });
}

/** Names beside the surest points, each moved down or up until it covers nothing. */
function volcanoNames(changes, reach, top) {
  const width = byId("volcano").clientWidth - MARGIN.l - MARGIN.r;
  const height = VOLCANO.height - MARGIN.t - MARGIN.b;
  const place = (change) => [
    (width * (change.estimate + reach)) / (2 * reach),
    height * (1 - change.height / top),
  ];
  const called = changes.filter(({ kind }) => kind !== "uncalled");
  const boxes = called
    .map(place)
    .map(([x, y]) => ({ left: x - 4, right: x + 4, middle: y }));
  const annotations = [];
  for (const change of called.slice(0, VOLCANO.names)) {
    const label = DATA.features.labels[change.feature];
    const length = VOLCANO.letterWidth * Math.min(label.length, 30);
    const [x, y] = place(change);
    const outwards = Math.sign(change.estimate);
    const fits = Math.abs(x - width / 2) + length + 14 < width / 2;
    const side = fits ? outwards : -outwards;
    const left = side > 0 ? x + 14 : x - 14 - length;
    const isFree = (middle) =>
      middle > 0 &&
      middle < height - VOLCANO.lineHeight &&
      boxes.every(
        (box) =>
          Math.abs(box.middle - middle) >= VOLCANO.lineHeight ||
          box.left > left + length ||
          box.right < left,
      );
    const shift = indices(2 * VOLCANO.names)
      .map((step) => (step % 2 ? step + 1 : -step) * (VOLCANO.lineHeight / 2))
      .find((offset) => isFree(y + offset));
    if (shift === undefined) continue;
    boxes.push({ left, right: left + length, middle: y + shift });
    annotations.push({
      text: shortLiteral(label, 30),
      x: change.estimate,
      y: change.height,
      ax: 14 * side,
      ay: shift,
      xanchor: side > 0 ? "left" : "right",
      arrowhead: 0,
      arrowwidth: 0.7,
      arrowcolor: GREY,
      standoff: 4,
      font: { size: 11 },
    });
  }
  return annotations;
}

async function drawVolcano(changes, title, scale) {
  const limit = -Math.log10(DATA.effects.changes.rate);
  const reach = 1.3 * extent(changes.map(({ estimate }) => Math.abs(estimate)))[1] || 1;
  const top = 1.1 * extent([limit + 0.5, ...changes.map(({ height }) => height)])[1];
  const capped = changes.some(({ fsr }) => fsr < LEAST_DRAWN_RATE);
  const cap = capped ? `, up to ${-Math.log10(LEAST_DRAWN_RATE)}` : "";
  const panel = {
    title,
    traces: [
      ...changeTraces(changes, ({ height }) => height),
      line([-reach, reach], [limit, limit], DASHED),
    ],
    x: axis(scale, { range: [-reach, reach] }),
    y: axis(`−log₁₀ fsr${cap}`, { range: [-0.02 * top, top] }),
    marks: [0],
  };
  const layout = { columns: 1, height: VOLCANO.height };
  const plot = await drawPanels("volcano", [panel], layout);
  const annotations = [...plot.layout.annotations, ...volcanoNames(changes, reach, top)];
  return Plotly.relayout(plot, { annotations });
}

function showFoldChanges() {
  if (!DATA.effects?.changes) return undefined;
  const { terms, references, rate } = DATA.effects.changes;
  addOptions(
    byId("change-term"),
    terms.map(({ name }, index) => [index, name]),
  );
  addOptions(
    byId("change-reference"),
    references.map((name) => [name, CHANGE_REFERENCES[name][0]]),
  );
  const show = () => {
    const term = terms[byId("change-term").value];
    const reference = byId("change-reference").value;
    const found = term.relative_to[reference];
    const counts =
      found.up + found.down
        ? `${counted(found.up, "feature")} went up and ${whole(found.down)} down`
        : "no feature is called, so the forest plot shows those that come closest";
    byId("changes-summary").textContent =
      `At a false sign rate of ${percent(rate)}, ${counts}.`;
    featureTable("term-changes", found.frame, found.features);
    const labels = [shortLiteral(term.title, 80), CHANGE_REFERENCES[reference][1]];
    const changes = changeRows(found);
    return Promise.all([
      drawChangeForest(changes, ...labels),
      drawVolcano(changes, ...labels),
    ]);
  };
  for (const id of ["change-term", "change-reference", "change-size"]) {
    byId(id).onchange = show;
  }
  return show();
}
