/* The page of what changed: one feature's data, whole terms, and the figures for print. */
"use strict";

const chosenTerm = { term: null, changes: [] };

/** Each sample's amount of the feature: 0 where it is absent, null without a load. */
function amountsOf(feature) {
  const { ids, loads } = DATA.samples;
  const [rows, logs] = DATA.cells[feature];
  const amounts = ids.map(() => 0);
  rows.forEach((sample, cell) => (amounts[sample] = 10 ** (logs[cell] / 1000)));
  if (!hasLoad(feature)) return amounts;
  return amounts.map((share, sample) => (loads[sample] === null ? null : share * loads[sample]));
}

const hasLoad = (feature) => DATA.samples.loads && (DATA.features.tables?.[feature] ?? 1) === 1;

/** An axis of decades, with a row for the zeros below them; and an amount's height. */
function amountAxis(amounts, title) {
  const logs = amounts.filter((amount) => amount > 0).map(Math.log10);
  const low = Math.floor(logs.reduce((a, b) => Math.min(a, b), logs[0] ?? 0));
  const high = Math.ceil(logs.reduce((a, b) => Math.max(a, b), low + 1));
  const decades = indices(high - low + 1).map((step) => low + step);
  const zero = low - 0.15 * (high - low);
  const ticks = {
    tickvals: [zero, ...decades],
    ticktext: ["0", ...decades.map((power) => `10<sup>${formatted(power)}</sup>`)],
    range: [zero - 0.06 * (high - low), high + 0.03 * (high - low)],
  };
  return [axis(title, ticks), (amount) => (amount > 0 ? Math.log10(amount) : zero)];
}

/** One trace that joins each subject's samples in the order of x. */
function subjectLines(samples, x, y, colour) {
  const { subjects } = DATA.samples;
  const ordered = [...samples].sort((a, b) => subjects[a] - subjects[b] || x(a) - x(b));
  const path = ordered.flatMap((sample, i) =>
    i && subjects[sample] !== subjects[ordered[i - 1]] ? [null, sample] : [sample],
  );
  const along = (place) => path.map((sample) => (sample === null ? null : place(sample)));
  return line(along(x), along(y), { color: colour, width: 0.8 }, { opacity: 0.3 });
}

function drawFeatureData() {
  const feature = Number(byId("data-feature").value);
  const change = chosenTerm.changes.find((row) => row.feature === feature);
  const isHeld = feature in DATA.cells;
  byId("feature-data").hidden = !isHeld;
  byId("data-summary").textContent =
    (change ? `${chosenTerm.term.title}: log₂ fold change ${changeText(change)}. ` : "") +
    (isHeld ? "" : "This table is too large for the page to hold this feature's data.");
  if (!isHeld) return undefined;

  const { ids, variables, subjects } = DATA.samples;
  const [against, by] = ["data-against", "data-colour"].map((id) => variables[byId(id).value]);
  const amounts = amountsOf(feature);
  const known = indices(ids.length).filter((sample) => amounts[sample] !== null);
  const [yaxis, height] = amountAxis(amounts, hasLoad(feature) ? "Proportion × load" : "Proportion");
  const y = (sample) => height(amounts[sample]);
  const groups = by?.levels ?? [""];
  const isGrouped = against.levels.length > 0;
  const width = 0.8 / (by && by !== against ? groups.length : 1);

  const traces = groups.flatMap((name, group) => {
    const colour = PALETTE[group % PALETTE.length];
    const own = known.filter((sample) => !by || by.values[sample] === group);
    const shift = by && by !== against ? width * (group + 0.5) - 0.4 : 0;
    const middle = (sample) => against.values[sample] + (isGrouped ? shift : 0);
    // Multiples of the golden ratio spread the points evenly, and alike every time.
    const x = (sample) => middle(sample) + isGrouped * 0.7 * width * (((sample * 0.618034) % 1) - 0.5);
    const hover = own.map((sample) => `${literal(ids[sample])}: ${formatted(amounts[sample])}`);
    const dots = { ...points(own.map(x), own.map(y), colour, hover), hoverinfo: "text" };
    if (by && by !== against) Object.assign(dots, inLegend(shortLiteral(name)));
    if (!isGrouped) return [...(subjects ? [subjectLines(own, x, y, colour)] : []), dots];
    const held = own.filter((sample) => amounts[sample] > 0);
    const box = { type: "box", x: held.map(middle), y: held.map(y), width: 0.85 * width };
    const look = { boxpoints: false, line: { color: colour, width: 1 }, hoverinfo: "skip" };
    return [{ ...box, ...look, fillcolor: `${colour}18` }, dots];
  });
  const tick = (name, level) => {
    const own = known.filter((sample) => against.values[sample] === level);
    const finds = own.filter((sample) => amounts[sample] > 0).length;
    const between = against.levels.length > 8 ? ", " : "<br>";
    return `${shortLiteral(name, 24)}${between}in ${finds} of ${own.length}`;
  };
  const ticks = { tickvals: indices(against.levels.length), ticktext: against.levels.map(tick) };
  return draw("feature-data", traces, {
    title: { text: shortLiteral(DATA.features.labels[feature], 80), font: { size: 14 } },
    xaxis: axis(shortLiteral(against.name, 80), isGrouped ? ticks : {}),
    yaxis,
    legend: { title: { text: shortLiteral(by?.name ?? "") } },
    margin: { ...MARGIN, t: 44 },
    height: 440,
  });
}

function chooseFeature(feature) {
  byId("data-feature").value = feature;
  drawFeatureData();
  byId("feature-section").scrollIntoView();
}

function makeRowsChoose(table, features) {
  const body = table.root.querySelector("tbody");
  body.style.cursor = "pointer";
  body.onclick = ({ target }) => {
    const place = table.page * PAGE_ROWS + target.closest("tr").sectionRowIndex;
    chooseFeature(features[table.matches[place]]);
  };
}

/** A term's data go against its number or its last group, coloured by its first group. */
function onTerm(term, changes, table) {
  makeRowsChoose(table, changes.map(({ feature }) => feature));
  byId("printed").hidden = !term.printed;
  byId("not-printed").hidden = Boolean(term.printed);
  if (term === chosenTerm.term) return undefined;
  Object.assign(chosenTerm, { term, changes });
  if (term.printed) {
    for (const image of byId("printed").querySelectorAll("img"))
      image.src = image.getAttribute("src").replace(/\d+/, term.printed);
  }
  const isGroup = (variable) => DATA.samples.variables[variable].levels.length > 0;
  byId("data-against").value = term.variables.find((v) => !isGroup(v)) ?? term.variables.at(-1);
  byId("data-colour").value = term.variables.find(isGroup) ?? "";
  byId("data-feature").value = changes[0].feature;
  return drawFeatureData();
}

async function showChanges() {
  const variables = DATA.samples.variables.map(({ name }, index) => [index, name]);
  const groups = variables.filter(([index]) => DATA.samples.variables[index].levels.length);
  const features = DATA.features.labels.map((label, feature) => [feature, label]);
  addOptions(byId("data-against"), variables);
  addOptions(byId("data-colour"), [["", "nothing"], ...groups]);
  addOptions(byId("data-feature"), features.sort((a, b) => a[1].localeCompare(b[1])));
  for (const id of ["data-feature", "data-against", "data-colour"]) {
    byId(id).onchange = drawFeatureData;
  }
  await showFoldChanges(onTerm);
  for (const id of ["change-forest", "volcano"]) {
    const plot = byId(id).querySelector(".plot");
    plot.on("plotly_click", ({ points: [point] }) => chooseFeature(point.customdata));
  }
}

function showTests() {
  const { features, frame } = DATA.tests;
  makeRowsChoose(featureTable("term-tests", frame, features), features);
}

start(showChanges, showTests);
