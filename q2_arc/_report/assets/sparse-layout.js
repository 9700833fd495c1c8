/* A layout for a sparse graph in many pieces. It is the same every time. */
"use strict";

const STRESS_ROUNDS = 30;
// In lengths of an edge: the least room between two nodes, and around a piece.
const NODE_ROOM = 0.55;
const PIECE_ROOM = { x: 1.5, y: 0.8, names: 3.4 };
const MOST_UPRIGHT = 3;
const FIGURE_ASPECT = 1.2;

/** Breadth first: the nodes that `source` reaches, with their `steps` from it filled in. */
function reach(neighbours, source, steps) {
  const reached = [source];
  steps[source] = 0;
  for (const node of reached) {
    for (const other of neighbours[node]) {
      if (steps[other] >= 0) continue;
      steps[other] = steps[node] + 1;
      reached.push(other);
    }
  }
  return reached;
}

/**
 * Move a piece's nodes until their distances match their numbers of steps apart, a pair
 * at a time and ever more gently (Zheng, Pawar and Goodman 2019).
 */
function relax(piece, neighbours, x, y) {
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const count = (piece.length * (piece.length - 1)) / 2;
  const pairs = new Uint16Array(3 * count);
  const steps = new Int32Array(neighbours.length);
  let [filled, widest] = [0, 1];
  for (const a of piece) {
    [x[a], y[a]] = [random(), random()];
    for (const b of reach(neighbours, a, steps.fill(-1))) {
      if (b <= a) continue;
      const slot = 3 * Math.floor(random() * (filled + 1)); // Shuffled as they come.
      pairs.copyWithin(3 * filled++, slot, slot + 3);
      pairs[slot] = a;
      pairs[slot + 1] = b;
      pairs[slot + 2] = steps[b];
      widest = Math.max(widest, steps[b]);
    }
  }
  const move = (a, b, wanted, share, onlyApart) => {
    const dx = x[a] - x[b];
    const dy = y[a] - y[b];
    const length = Math.sqrt(dx * dx + dy * dy) || 1e-9;
    if (onlyApart && length >= wanted) return;
    const pull = (share * (length - wanted)) / (2 * length);
    x[a] -= pull * dx;
    y[a] -= pull * dy;
    x[b] += pull * dx;
    y[b] += pull * dy;
  };
  for (let round = 0; round < STRESS_ROUNDS; round++) {
    const rate = widest ** 2 * (0.03 / widest ** 2) ** (round / (STRESS_ROUNDS - 1));
    for (let i = 0; i < pairs.length; i += 3) {
      const apart = pairs[i + 2];
      move(pairs[i], pairs[i + 1], apart, Math.min(1, rate / (apart * apart)), false);
    }
  }
  // A crowded piece grows until each node can have its room.
  const spread = Math.sqrt(moments(piece, x, y).total / piece.length);
  const growth = Math.max(1, (0.6 * NODE_ROOM * Math.sqrt(piece.length)) / (spread || 1));
  for (const node of piece) [x[node], y[node]] = [growth * x[node], growth * y[node]];
  for (let round = 0; round < 8; round++) {
    for (let i = 0; i < pairs.length; i += 3) move(pairs[i], pairs[i + 1], NODE_ROOM, 1, true);
  }
}

/** The sum of squares about a piece's centre, and the angle of its long axis. */
function moments(piece, x, y) {
  const sum = (term) => piece.reduce((total, node) => total + term(node), 0);
  const product = (u, v) =>
    sum((node) => u[node] * v[node]) -
    (sum((node) => u[node]) * sum((node) => v[node])) / piece.length;
  const [xx, xy, yy] = [product(x, x), product(x, y), product(y, y)];
  return { total: xx + yy, angle: Math.atan2(2 * xy, xx - yy) / 2 };
}

/** Turn a piece and move its corner to the origin. Returns its box. */
function boxed(piece, x, y) {
  // Names run across, so a small piece stands upright, with room for them beside it.
  const upright = piece.length <= MOST_UPRIGHT;
  const turn = (upright ? Math.PI / 2 : 0) - moments(piece, x, y).angle;
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  for (const node of piece)
    [x[node], y[node]] = [cos * x[node] - sin * y[node], sin * x[node] + cos * y[node]];
  const [wide, tall] = [x, y].map((at) => {
    const least = Math.min(...piece.map((node) => at[node]));
    return Math.max(...piece.map((node) => (at[node] -= least)));
  });
  const beside = upright ? PIECE_ROOM.names : PIECE_ROOM.x;
  return { piece, wide: wide + beside, tall: tall + PIECE_ROOM.y };
}

/** Give each box in turn the highest place that is free, as `left` and `top`. */
function pack(boxes) {
  const area = boxes.reduce((sum, { wide, tall }) => sum + wide * tall, 0);
  const width = Math.max(Math.sqrt(FIGURE_ASPECT * area), ...boxes.map((box) => box.wide));
  const COLUMNS = 400;
  const skyline = new Float64Array(COLUMNS);
  for (const box of boxes) {
    const span = Math.min(COLUMNS, Math.ceil((COLUMNS * box.wide) / width));
    let best = 0;
    box.top = Infinity;
    for (let column = 0; column + span <= COLUMNS; column++) {
      const top = Math.max(...skyline.subarray(column, column + span));
      if (top < box.top) [best, box.top] = [column, top];
    }
    box.left = (best * width) / COLUMNS;
    skyline.fill(box.top + box.tall, best, best + span);
  }
}

/** Positions {x, y} on one scale for nodes 0 to count - 1. A link is {a, b}. */
function layOutSparse(count, links) {
  const neighbours = indices(count).map(() => []);
  for (const { a, b } of links) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const [x, y] = [new Float64Array(count), new Float64Array(count)];
  const [seen, pieces] = [new Int32Array(count).fill(-1), []];
  for (let node = 0; node < count; node++)
    if (seen[node] < 0) pieces.push(reach(neighbours, node, seen));
  pieces.sort((a, b) => b.length - a.length);
  const boxes = pieces.map((piece) => {
    relax(piece, neighbours, x, y);
    return boxed(piece, x, y);
  });
  pack(boxes);
  for (const { piece, left, top } of boxes)
    for (const node of piece) [x[node], y[node]] = [left + x[node], -top - y[node]];
  return { x, y };
}
