/* Each feature's held-out scores. */
"use strict";

function scorePanel(score) {
  const [model, baseline] = [score, `${score}, no covariates`].map((name) =>
    columnOf(DATA.table, name),
  );
  const scored = indices(model.length).filter(
    (k) => model[k] !== null && baseline[k] !== null,
  );
  const [x, y] = [baseline, model].map((values) =>
    scored.map((feature) => values[feature]),
  );
  const better = y.map((value, i) => (score === "AUC" ? value > x[i] : value < x[i]));
  const colours = better.map((isBetter) => (isBetter ? BLUE : ORANGE));
  const trace = points(x, y, colours, featureHovers(scored));
  const wins = whole(better.filter(Boolean).length);
  const subtitle = `Better for ${wins} of ${counted(scored.length, "feature")}`;
  const range = score === "AUC" ? [0, 1] : extent(x, y);
  return {
    ...agreementPanel(score, trace, "No covariates", "This model", range),
    subtitle,
  };
}

function showScores() {
  const layout = { columns: 3, gaps: [0.085, 0], height: 370 };
  return drawPanels("scores", DATA.scores.map(scorePanel), layout);
}

start(showScores, () => featureTable("by-feature", DATA.table));
