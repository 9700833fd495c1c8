/* The page's pairs of features, as typed arrays in the order of an upper triangle. */
"use strict";

const FEATURES = DATA.features.ids.length;
const MAPPED = DATA.order.length;
const UNIT = DATA.pairs.unit;
const ARRAYS = {
  u1: Uint8Array,
  u2: Uint16Array,
  u4: Uint32Array,
  i2: Int16Array,
  f4: Float32Array,
  f8: Float64Array,
};

function unpack({ kind, base64 }) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[kind](bytes.buffer);
}

/** The rows by falling |value|: doubles sort as their bits do, 16 at a time. */
function largestFirst(rows, values) {
  const digits = new Uint16Array(values.buffer);
  return [0xffff, 0xffff, 0xffff, 0x7fff].reduce(
    (sorted, mask, place) =>
      countingSort(sorted, (row) => ~digits[4 * row + place] & mask, mask + 1),
    rows,
  );
}

/**
 * `mean` is exact, and so is the lfsr, rates[rateRank[pair]], where `rates` ascend.
 * `lower` and `upper` are whole multiples of 1 / UNIT. `cells` holds the pair of each
 * cell of the heat map.
 */
const PAIRS = (() => {
  const [held, mean, lower, upper, rates, rateRank] = [
    "held",
    "mean",
    "lower",
    "upper",
    "rates",
    "rateRank",
  ].map((name) => unpack(DATA.pairs[name]));
  const [first, second, all] = [0, 1, 2].map(() => new Uint32Array(mean.length));
  const place = new Int32Array(FEATURES).fill(-1);
  DATA.order.forEach((feature, position) => (place[feature] = position));
  const cells = new Uint32Array(MAPPED * MAPPED);
  for (let a = 0, bit = 0, pair = 0; a < FEATURES; a++) {
    for (let b = a + 1; b < FEATURES; b++, bit++) {
      if (!((held[bit >>> 3] >> (bit & 7)) & 1)) continue;
      first[pair] = a;
      second[pair] = b;
      all[pair] = pair;
      if (place[a] >= 0 && place[b] >= 0)
        cells[place[a] * MAPPED + place[b]] = cells[place[b] * MAPPED + place[a]] = pair;
      pair++;
    }
  }
  const strongestFirst = largestFirst(all, mean);
  return { mean, lower, upper, rates, rateRank, first, second, cells, strongestFirst };
})();

const lfsrOf = (pair) => PAIRS.rates[PAIRS.rateRank[pair]];
const CHANCES = DATA.pairs.chance && unpack(DATA.pairs.chance);
const chanceOf = (pair) => +CHANCES[pair].toPrecision(6);
const pairAt = (row, column) => PAIRS.cells[row * MAPPED + column];

const isBetweenTables = (pair) =>
  DATA.features.tables[PAIRS.first[pair]] !== DATA.features.tables[PAIRS.second[pair]];

/** The test of a pair that this box asks for. Pages of one table have no such box. */
const betweenIfAsked = (id) => (byId(id)?.checked ? isBetweenTables : () => true);

function excludesZero(pair) {
  return lfsrOf(pair) < 1 && (PAIRS.lower[pair] > 0 || PAIRS.upper[pair] < 0);
}

/** A pair's numbers, for a hover. */
function pairNumbers(pair) {
  const [lower, upper] = [PAIRS.lower[pair] / UNIT, PAIRS.upper[pair] / UNIT];
  const [mean, lfsr] = [PAIRS.mean[pair], lfsrOf(pair)];
  if (lfsr === 1) return "The data cannot inform this pair.";
  const chance = CHANCES ? `, chance of an edge ${formatted(chanceOf(pair))}` : "";
  return `r = ${intervalText(mean, lower, upper)}, lfsr ${formatted(lfsr)}${chance}`;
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
      ...tableColumns(`Table of ${number}`, features),
    ];
  };
  const statistic = (name, value) => ({
    name,
    numeric: true,
    limit: 2 * UNIT + 1,
    value,
    rank: (pair) => Math.round((1 + value(pair)) * UNIT),
  });
  return [
    ...side(1, PAIRS.first),
    ...side(2, PAIRS.second),
    statistic("Correlation", (pair) => PAIRS.mean[pair]),
    statistic(`Lower ${percent(DATA.level)}`, (pair) => PAIRS.lower[pair] / UNIT),
    statistic(`Upper ${percent(DATA.level)}`, (pair) => PAIRS.upper[pair] / UNIT),
    {
      ...statistic("lfsr", lfsrOf),
      limit: PAIRS.rates.length,
      rank: (pair) => PAIRS.rateRank[pair],
    },
    ...(CHANCES ? [statistic("Chance of an edge", chanceOf)] : []),
  ];
}

/** The options of a menu of the tables and taxonomic ranks, and the one to start with. */
function rankOptions() {
  const { ranks, lineages } = DATA.features;
  const taxa = (rank) =>
    new Set(lineages.map((lineage) => lineage[rank]).filter(Boolean)).size;
  const varied = ranks.findIndex((_, rank) => taxa(rank) >= 3);
  const options = ranks.map((name, rank) => [rank, name]);
  if (DATA.features.tables) return { options: [["table", "Table"], ...options], initial: 0 };
  return { options, initial: Math.max(varied, 0) };
}

/** A legend of the commonest taxa, the same in every plot, and each feature's entry. */
function taxonColours(features, rank) {
  if (rank === "table") {
    const colour = (table) => PALETTE[(table - 1) % PALETTE.length];
    return {
      legend: tableNumbers().map((table) => ({ name: `Table ${table}`, colour: colour(table) })),
      members: features.map((feature) => DATA.features.tables[feature] - 1),
    };
  }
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
