/*
 * Modules, step for step as _records/network.py and _numerics/graphs/louvain.py find them,
 * so that the page and the action agree at any thresholds.
 */
"use strict";

const PCG_MULTIPLIER = 0x2360ed051fc65da44385df649fccf645n;

/** NumPy's Generator.shuffle, from this state of its PCG64. */
function shuffler(seed) {
  let state = BigInt(seed.state);
  const words = [];
  const nextWord = () => {
    if (!words.length) {
      state = BigInt.asUintN(128, state * PCG_MULTIPLIER + BigInt(seed.inc));
      const [bits, turn] = [BigInt.asUintN(64, (state >> 64n) ^ state), state >> 122n];
      const turned = BigInt.asUintN(64, (bits >> turn) | (bits << (64n - turn)));
      words.push(Number(turned >> 32n), Number(BigInt.asUintN(32, turned)));
    }
    return words.pop();
  };
  return (items) => {
    for (let i = items.length - 1; i > 0; i--) {
      let j;
      do j = nextWord() & (-1 >>> Math.clz32(i));
      while (j > i);
      [items[i], items[j]] = [items[j], items[i]];
    }
    return items;
  };
}

/** For each feature, its neighbours `to` in order, with their positive `weights`. */
function positiveGraph(edges) {
  const { mean, first, second } = PAIRS;
  const positive = keep(edges, (pair) => mean[pair] > 0).sort();
  const counts = new Uint32Array(FEATURES);
  for (const pair of positive) {
    counts[first[pair]]++;
    counts[second[pair]]++;
  }
  const graph = Array.from(counts, (count) => ({
    to: new Uint32Array(count),
    weights: new Float64Array(count),
  }));
  counts.fill(0);
  const link = (a, b, weight) => {
    graph[a].to[counts[a]] = b;
    graph[a].weights[counts[a]++] = weight;
  };
  for (const pair of positive) {
    link(first[pair], second[pair], mean[pair]);
    link(second[pair], first[pair], mean[pair]);
  }
  return graph;
}

/** Move each node to the neighbouring group that gains most, until none gains. */
function moveNodes(graph, shuffle) {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const degree = Float64Array.from(graph, ({ weights }) => sum(weights));
  const loops = graph.map(({ to, weights }, node) => weights[to.indexOf(node)] ?? 0);
  const [total, groups, groupDegree] = [sum(degree), indices(graph.length), degree.slice()];
  const order = shuffle(groups.filter((node) => degree[node]));
  const links = new Float64Array(graph.length);
  for (let moved = true; moved; ) {
    moved = false;
    for (const node of order) {
      const [{ to, weights }, own] = [graph[node], groups[node]];
      links.fill(0);
      for (let i = 0; i < to.length; i++) links[groups[to[i]]] += weights[i];
      links[own] -= loops[node];
      groupDegree[own] -= degree[node];
      const gain = (group) => links[group] - (groupDegree[group] * degree[node]) / total;
      let [best, most] = [own, -Infinity];
      for (let i = 0; i < to.length; i++) {
        const gained = gain(groups[to[i]]);
        if (gained > most) [best, most] = [groups[to[i]], gained];
      }
      if (most > gain(own) + 1e-10 * degree[node]) [groups[node], moved] = [best, true];
      groupDegree[groups[node]] += degree[node];
    }
  }
  return groups;
}

/** The graph whose nodes are the groups, which are numbered below `count`. */
function mergedGraph(graph, groups, count) {
  const members = indices(count).map(() => []);
  groups.forEach((group, node) => members[group].push(node));
  const all = indices(count);
  return members.map((nodes) => {
    const sums = new Float64Array(count);
    for (const { to, weights } of nodes.map((node) => graph[node])) {
      for (let i = 0; i < to.length; i++) sums[groups[to[i]]] += weights[i];
    }
    const to = keep(all, (group) => sums[group]).slice();
    return { to, weights: Float64Array.from(to, (group) => sums[group]) };
  });
}

/** Each feature's module among the positive edges, from 1 for the largest. */
function findModules(edges) {
  const shuffle = shuffler(DATA.moduleSeed);
  let [graph, labels] = [positiveGraph(edges), indices(FEATURES)];
  for (;;) {
    const moved = moveNodes(graph, shuffle);
    const found = [...new Set(moved)].sort((a, b) => a - b);
    if (found.length === graph.length) break;
    const position = new Map(found.map((group, i) => [group, i]));
    const groups = moved.map((group) => position.get(group));
    labels = labels.map((label) => groups[label]);
    graph = mergedGraph(graph, groups, found.length);
  }
  const sizes = new Map();
  for (const label of labels) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const largestFirst = [...sizes.keys()].sort((a, b) => sizes.get(b) - sizes.get(a));
  const numbers = new Map(largestFirst.map((label, i) => [label, i + 1]));
  return labels.map((label) => numbers.get(label));
}
