/* Each feature's held-out scores. */
"use strict";

function scorePanel(score) {
  const [model, baseline] = [score, `${score}, no covariates`].map((name) =>
    columnOf(DATA.table, name),
  );
  const scored = indices(model.length).filter((k) => model[k] !== null && baseline[k] !== null);
  const [x, y] = [baseline, model].map((values) => scored.map((feature) => values[feature]));
  const better = y.map((value, i) => (score === "AUC" ? value > x[i] : value < x[i]));
  const colours = better.map((isBetter) => (isBetter ? BLUE : ORANGE));
  const trace = points(x, y, colours, featureHovers(scored));
  const title = `${score}<br><sub>Better for ${whole(better.filter(Boolean).length)} of ${counted(
    scored.length,
    "feature",
  )}</sub>`;
  const range = score === "AUC" ? [0, 1] : extent(x, y);
  return agreementPanel(title, trace, "No covariates", "This model", range);
}

function showScores() {
  const margin = { l: 64, r: 16, t: 56, b: 52 };
  const layout = { columns: 3, gaps: [0.085, 0], height: 370, margin };
  return drawPanels("scores", DATA.scores.map(scorePanel), layout);
}

start(showScores, () => featureTable("by-feature", DATA.table));
