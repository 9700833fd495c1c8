/* Names beside their nodes on the screen, where zooming and dragging change what fits. */
"use strict";

const FONT = "Arial, Helvetica, sans-serif";
const directions = (degrees) =>
  degrees.map((angle) => [Math.cos, Math.sin].map((part) => part((Math.PI * angle) / 180)));
const NAME_SIDES = directions([0, 180, 270, 90, 315, 45, 225, 135]);
const FAR_SIDES = directions(indices(36).map((step) => 10 * step));
const NAME_CLEAR = 4; // Pixels by which any other node is farther from a name than its own.
const LEADERS = [0, 12, 24];
// The first names matter most. Their leaders may be long, and pass over nodes at a cost.
const FAR_NAMES = 12;
const FAR_LEADERS = [...LEADERS, 40, 60, 90, 130, 170, 220, 280, 350, 430];
const PIXELS_A_NODE = 120;

const ruler = document.createElement("canvas").getContext("2d");
const emWidths = new Map();

function textWidth(text, size) {
  ruler.font = `100px ${FONT}`;
  if (!emWidths.has(text)) emWidths.set(text, ruler.measureText(text).width / 100);
  return size * emWidths.get(text);
}

/** Boxes [left, top, right, bottom], each with an owner, found by the cells they touch. */
class Boxes {
  cells = new Map();

  *keys([left, top, right, bottom]) {
    for (let x = left >> 5; x <= right >> 5; x++)
      for (let y = top >> 5; y <= bottom >> 5; y++) yield x * 65536 + y;
  }

  add(box, owner = -1) {
    for (const key of this.keys(box)) {
      if (!this.cells.has(key)) this.cells.set(key, []);
      this.cells.get(key).push([...box, owner]);
    }
  }

  /** How many times the box meets one that is not this owner's, counting up to `most`. */
  met(box, owner, most = 1) {
    let count = 0;
    for (const key of this.keys(box)) {
      for (const b of this.cells.get(key) ?? []) {
        const overlaps = box[0] < b[2] && b[0] < box[2] && box[1] < b[3] && b[1] < box[3];
        if (overlaps && b[4] !== owner && ++count >= most) return count;
      }
    }
    return count;
  }
}

const around = (x, y, r) => [x - r, y - r, x + r, y + r];

/** Small boxes along a line. */
function along([x0, y0, x1, y1], step) {
  const count = Math.ceil(Math.hypot(x1 - x0, y1 - y0) / step);
  return indices(count + 1).map((i) =>
    around(x0 + ((x1 - x0) * i) / count, y0 + ((y1 - y0) * i) / count, 1),
  );
}

/**
 * Give each of `wanted`, {mark, text}, the nearest place that covers no mark or name and
 * the fewest `lines`. A mark is {x, y, r}. With `all`, each must stand right by its mark,
 * or the result is null.
 */
function placeNames(marks, lines, wanted, { width, height, size, all }) {
  const [nodes, names, edges] = [new Boxes(), new Boxes(), new Boxes()];
  marks.forEach(({ x, y, r }, mark) => nodes.add(around(x, y, r), mark));
  // Among more lines than this, no place is clearer than another.
  const length = lines.reduce((sum, [a, b, c, d]) => sum + Math.hypot(c - a, d - b), 0);
  if (length < 3e5) for (const line of lines) along(line, 6).forEach((box) => edges.add(box));

  const place = ({ mark, text }, [dx, dy], reach, far) => {
    const { x, y, r } = marks[mark];
    const [across, down] = [Math.sign(Math.round(9 * dx)), Math.max(-1, Math.min(1, 2 * dy))];
    const [endX, endY] = [x + dx * (r + 2 + reach), y + dy * (r + 2 + reach)];
    const [wide, tall] = [textWidth(text, size), 1.2 * size];
    const [left, top] = [endX + ((across - 1) * wide) / 2, endY + ((down - 1) * tall) / 2];
    const box = [left, top, left + wide, top + tall];
    if (left < 1 || top < 1 || box[2] > width - 1 || box[3] > height - 1) return null;
    const margin = (sides, ends) => [left - sides, top - ends, box[2] + sides, box[3] + ends];
    if (names.met(margin(6, 0), mark)) return null;
    if (nodes.met(margin(NAME_CLEAR + 2, NAME_CLEAR + 1), mark)) return null;
    const leader = reach ? [x + dx * r, y + dy * r, endX - dx, endY - dy] : null;
    const path = leader ? along(leader, 4) : [];
    const over = path.filter((dot) => nodes.met(dot, mark)).length;
    if ((over && !far) || path.some((dot) => names.met(dot, mark))) return null;
    const anchor = ["end", "middle", "start"][across + 1];
    const cost = reach + PIXELS_A_NODE * over + edges.met(box, mark, 11);
    return { mark, text, box, leader, path, anchor, cost, x: endX, y: top + 0.92 * size };
  };
  const placed = [];
  for (const [order, name] of wanted.entries()) {
    const far = order < FAR_NAMES;
    let best;
    for (const reach of all ? [0] : far ? FAR_LEADERS : LEADERS) {
      if (best?.cost <= reach) break;
      for (const side of far && reach ? FAR_SIDES : NAME_SIDES) {
        const option = place(name, side, reach, far);
        if (option && !(best?.cost <= option.cost)) best = option;
      }
    }
    if (!best && all) return null;
    if (!best) continue;
    for (const box of [best.box, ...best.path]) names.add(box, name.mark);
    placed.push(best);
  }
  return placed;
}
