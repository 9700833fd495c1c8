/* Which pairs are edges at the page's thresholds, and which of those are drawn. */
"use strict";

const MOST_DRAWN_EDGES = 30000;
const THINNED = { positive: 3, negative: 1 };

/** The rule of kept_pairs in _records/network.py, for pairs that come surest first. */
function keptPairs(surestFirst, rate, minimum) {
  const least = Math.max(minimum, Number.MIN_VALUE);
  const eligible = keep(
    surestFirst,
    (pair) => Math.abs(PAIRS.mean[pair]) >= least && lfsrOf(pair) < 0.5,
  );
  let count = 0;
  for (let i = 0, sum = 0; i < eligible.length; i++) {
    sum += lfsrOf(eligible[i]);
    if (sum <= rate * (i + 1)) count++;
  }
  return eligible.subarray(0, count);
}

/** The network of these pairs. Its `edges` come strongest first. */
function networkOf(pairs) {
  const { mean, first, second } = PAIRS;
  const [isEdge, degree] = [new Uint8Array(mean.length), new Uint32Array(FEATURES)];
  let [negative, expected] = [0, 0];
  for (const pair of pairs) {
    isEdge[pair] = 1;
    degree[first[pair]]++;
    degree[second[pair]]++;
    if (mean[pair] < 0) negative++;
    expected += lfsrOf(pair);
  }
  const edges = keep(PAIRS.strongestFirst, (pair) => isEdge[pair]);
  const linked = indices(FEATURES).filter((feature) => degree[feature]);
  return { edges, isEdge, degree, linked, negative, wrongShare: expected / pairs.length };
}

/** The first view of network_views.py that is loose enough, and has all the nodes it can. */
function viewFor({ linked }, rate, minimum) {
  return (
    DATA.views.find((view) => {
      if (view.rate < rate || view.least > minimum) return false;
      const placed = new Set(view.nodes);
      return !view.whole || linked.every((feature) => placed.has(feature));
    }) ?? DATA.views.at(-1)
  );
}

/** The edges that are among a feature's `most` strongest of their sign. */
function strongestOfEach(edges, most) {
  const { mean, first, second } = PAIRS;
  const counts = {
    positive: new Uint32Array(FEATURES),
    negative: new Uint32Array(FEATURES),
  };
  return keep(edges, (pair) => {
    const sign = mean[pair] > 0 ? "positive" : "negative";
    return (
      Math.min(counts[sign][first[pair]]++, counts[sign][second[pair]]++) < most[sign]
    );
  });
}

/** The edges that one plot can show, and a phrase for each limit on them. */
function legibleEdges({ edges, linked, negative }, view) {
  const placed = new Uint8Array(FEATURES);
  for (const feature of view.nodes) placed[feature] = 1;
  const nodes = linked.filter((feature) => placed[feature]).length;
  const wanted = keep(edges, (pair) => placed[PAIRS.first[pair]] && placed[PAIRS.second[pair]]);
  const thin = byId("thin-edges").checked && wanted.length > 4 * nodes;
  const thinned = thin ? strongestOfEach(wanted, THINNED) : wanted;
  const drawn = thinned.slice(0, MOST_DRAWN_EDGES);
  const limits = [];
  if (nodes < linked.length) limits.push(`${whole(nodes)} of the best connected features`);
  if (thin) {
    const more = negative ? " and its strongest negative one" : "";
    limits.push(`each feature's ${THINNED.positive} strongest positive edges${more}`);
  }
  if (drawn.length < thinned.length) limits.push(`the ${whole(drawn.length)} strongest edges`);
  return { drawn, limits };
}
