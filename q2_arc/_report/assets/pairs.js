/* Every pair of features, as typed arrays in the order of an upper triangle. */
"use strict";

const FEATURES = DATA.features.ids.length;
const UNIT = DATA.unit;

function unpack(base64) {
  const text = atob(base64);
  const values = new Int16Array(text.length / 2);
  for (let i = 0; i < values.length; i++) {
    values[i] = text.charCodeAt(2 * i) | (text.charCodeAt(2 * i + 1) << 8);
  }
  return values;
}

/** `mean`, `lower`, `upper` and `lfsr` are whole multiples of 1 / UNIT. */
const PAIRS = (() => {
  const pairs = {};
  for (const [name, base64] of Object.entries(DATA.pairs)) pairs[name] = unpack(base64);
  const { mean } = pairs;
  const [first, second] = [new Uint16Array(mean.length), new Uint16Array(mean.length)];
  const all = new Uint32Array(mean.length);
  for (let a = 0, pair = 0; a < FEATURES; a++) {
    for (let b = a + 1; b < FEATURES; b++, pair++) {
      first[pair] = a;
      second[pair] = b;
      all[pair] = pair;
    }
  }
  const strongestFirst = countingSort(
    all,
    (pair) => UNIT - Math.abs(mean[pair]),
    UNIT + 1,
  );
  return { ...pairs, first, second, strongestFirst };
})();

function pairOf(a, b) {
  const [low, high] = [Math.min(a, b), Math.max(a, b)];
  return low * FEATURES - (low * (low + 1)) / 2 + high - low - 1;
}

function excludesZero(pair) {
  return PAIRS.lfsr[pair] < UNIT && (PAIRS.lower[pair] > 0 || PAIRS.upper[pair] < 0);
}

/** The columns of a table whose rows are pairs. */
function pairColumns() {
  const side = (number, features) => {
    const labels = arrayColumn(`Feature ${number}`, DATA.features.labels);
    const id = (pair) => DATA.features.ids[features[pair]];
    return [
      { name: `Feature ID ${number}`, value: id, fileOnly: true },
      {
        ...labels,
        value: (pair) => labels.value(features[pair]),
        rank: (pair) => labels.rank(features[pair]),
        hint: (pair) => fullName(features[pair]),
      },
    ];
  };
  const statistic = (name, values) => ({
    name,
    numeric: true,
    limit: 2 * UNIT + 1,
    value: (pair) => values[pair] / UNIT,
    rank: (pair) => values[pair] + UNIT,
  });
  return [
    ...side(1, PAIRS.first),
    ...side(2, PAIRS.second),
    statistic("Correlation", PAIRS.mean),
    statistic(`Lower ${percent(DATA.level)}`, PAIRS.lower),
    statistic(`Upper ${percent(DATA.level)}`, PAIRS.upper),
    statistic("lfsr", PAIRS.lfsr),
  ];
}

/** The options of a menu of taxonomic ranks, and the one to start with. */
function rankOptions() {
  const { ranks, lineages } = DATA.features;
  const taxa = (rank) =>
    new Set(lineages.map((lineage) => lineage[rank]).filter(Boolean)).size;
  const varied = ranks.findIndex((_, rank) => taxa(rank) >= 3);
  return {
    options: ranks.map((name, rank) => [rank, name]),
    initial: Math.max(varied, 0),
  };
}

/** A legend of the commonest taxa, the same in every plot, and each feature's entry. */
function taxonColours(features, rank) {
  const taxa = DATA.features.lineages.map((lineage) => lineage[rank]);
  const sizes = new Map();
  for (const taxon of taxa) if (taxon) sizes.set(taxon, (sizes.get(taxon) ?? 0) + 1);
  const names = [...sizes.keys()]
    .sort((a, b) => sizes.get(b) - sizes.get(a))
    .slice(0, PALETTE.length);
  const legend = names.map((name, i) => ({ name, colour: PALETTE[i] }));
  const members = features.map((feature) => {
    const position = names.indexOf(taxa[feature]);
    return position < 0 ? names.length : position;
  });
  if (members.includes(names.length))
    legend.push({ name: "Other or unnamed", colour: GREY });
  return { legend, members };
}
