/* A force-directed layout without randomness, so a network always looks the same. */
"use strict";

const LAYOUT_STEPS = 200;

/**
 * Positions {x, y} for nodes 0 to count - 1, which start in that order round a
 * ring. A link is {a, b, weight, within}. Positive weights pull, most of all within a
 * module, and negative ones hold apart.
 */
function layOut(count, links) {
  const radius = 12 * Math.sqrt(count);
  const ring = (wave) =>
    Float64Array.from({ length: count }, (_, node) => {
      const depth = 0.6 + 0.4 * ((node * 0.618034) % 1);
      return radius * depth * wave((2 * Math.PI * node) / count);
    });
  const [x, y] = [ring(Math.cos), ring(Math.sin)];
  const [vx, vy] = [new Float64Array(count), new Float64Array(count)];
  const degree = new Float64Array(count);
  for (const { a, b } of links) [a, b].forEach((node) => degree[node]++);

  for (let step = 0; step < LAYOUT_STEPS; step++) {
    const heat = 0.01 ** (step / LAYOUT_STEPS);
    repel(x, y, vx, vy, 45 * heat);
    for (const { a, b, weight, within } of links) {
      const [dx, dy] = [x[b] - x[a], y[b] - y[a]];
      const length = Math.sqrt(dx * dx + dy * dy) || 1;
      const [rest, stiffness] = weight > 0 ? [25, within ? 1 : 0.2] : [radius, 0.03];
      const pull =
        (heat * stiffness * (1 - rest / length)) / Math.min(degree[a], degree[b]);
      const share = degree[b] / (degree[a] + degree[b]);
      vx[a] += dx * pull * share;
      vy[a] += dy * pull * share;
      vx[b] -= dx * pull * (1 - share);
      vy[b] -= dy * pull * (1 - share);
    }
    for (let node = 0; node < count; node++) {
      // Gravity keeps separate parts in view; it is weaker across, as the plot is wide.
      x[node] += vx[node] = 0.6 * (vx[node] - 0.05 * heat * x[node]);
      y[node] += vy[node] = 0.6 * (vy[node] - 0.075 * heat * y[node]);
    }
  }
  return { x, y };
}

function repel(x, y, vx, vy, strength) {
  for (let a = 0; a < x.length; a++) {
    const [xa, ya] = [x[a], y[a]];
    let pushX = 0;
    let pushY = 0;
    for (let b = a + 1; b < x.length; b++) {
      const dx = x[b] - xa;
      const dy = y[b] - ya;
      const push = strength / (dx * dx + dy * dy + 4);
      pushX += dx * push;
      pushY += dy * push;
      vx[b] += dx * push;
      vy[b] += dy * push;
    }
    vx[a] -= pushX;
    vy[a] -= pushY;
  }
}
