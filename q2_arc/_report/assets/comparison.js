/* The tables of what differs between the groups, and the start of the page. */
"use strict";

function changesSummary(contrast) {
  const called = calledRows(contrast).map((row) => contrast.pairs.change[row]);
  if (!called.length) return contrast.nothing;
  const kinds = Object.keys(CHANGE_STYLES)
    .map((change) => [called.filter((own) => own === change).length, change])
    .filter(([count]) => count)
    .map(([count, change]) => `${whole(count)} ${change}`);
  const [first, second] = namesOf(contrast);
  return (
    `${counted(called.length, "change")} from ${first} to ${second}: ${kinds.join(", ")}. ` +
    `At most ${percent(DATA.rate)} of all the changes are expected to be false.`
  );
}

function showChanges(contrast) {
  const { pairs } = contrast;
  const [first, second] = namesOf(contrast);
  const ends = [pairs.source, pairs.target];
  const named = (name, features, names) =>
    arrayColumn(name, features.map((feature) => names[feature]));
  const columns = [
    ...ends.flatMap((features, end) => [
      { ...named(`Feature ID ${end + 1}`, features, DATA.features.ids), fileOnly: true },
      {
        ...named(`Feature ${end + 1}`, features, DATA.features.labels),
        hint: (row) => fullName(features[row]),
      },
      ...tableColumns(`Table of ${end + 1}`, features),
    ]),
    arrayColumn("Change", pairs.change.map((c, row) => (pairs.called[row] ? c : `perhaps ${c}`))),
    arrayColumn(`In ${first}`, pairs.in_first),
    arrayColumn(`In ${second}`, pairs.in_second),
    arrayColumn("Difference", pairs.difference),
    arrayColumn("Lower", pairs.lower),
    arrayColumn("Upper", pairs.upper),
    arrayColumn("lfsr", pairs.lfsr),
    ...["p", "q"].filter((name) => pairs[name]).map((name) => arrayColumn(name, pairs[name])),
  ];
  const texts = rowsOf(pairs).map((row) =>
    [...ends.map((features) => searchText(features[row])), pairs.change[row]].join(" "),
  );
  const matcher = (words) => (row) =>
    (pairs.called[row] || byId("with-leads").checked) &&
    words.every((word) => texts[row].includes(word));
  const table = new Table("pairs", columns, rowsOf(pairs), matcher);
  byId("with-leads").onchange = () => table.filter();
}

function showDegrees({ groups, nodes }) {
  const [first, second] = groups.map((group) => DATA.groups[group]);
  const order = indices(nodes.degree.length).sort(
    (a, b) => Math.abs(nodes.degree[b]) - Math.abs(nodes.degree[a]),
  );
  const frame = [
    [`Degree in ${first.name}`, first.degree],
    [`Degree in ${second.name}`, second.degree],
    ["Difference", nodes.degree],
    ["Lower", nodes.degree_lower],
    ["Upper", nodes.degree_upper],
    [`Hub in ${first.name} alone`, nodes.hub_lost],
    [`Hub in ${second.name} alone`, nodes.hub_gained],
  ].map(([name, values]) => ({ name, values: order.map((feature) => values[feature]) }));
  featureTable("degrees", frame, order);
}

function showComparison() {
  const showContrast = comparisonPainter();
  addOptions(
    byId("contrast"),
    DATA.contrasts.map((contrast, i) => [i, namesOf(contrast).join(" to ")]),
  );
  const update = () => {
    const chosen = Number(byId("contrast").value);
    byId("changes-summary").textContent = changesSummary(DATA.contrasts[chosen]);
    showChanges(DATA.contrasts[chosen]);
    showDegrees(DATA.contrasts[chosen]);
    showContrast(DATA.contrasts[chosen]);
  };
  byId("contrast").onchange = update;
  update();
}

start(showComparison);
