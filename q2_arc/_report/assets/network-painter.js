/* The figure of parts.network: finding, zooming, dragging and saving a scene. */
"use strict";

const NAMED_HUBS = 12;
// With more nodes than the first in view, the screen tries only the second's names.
const [FEW_NODES, SOME_NAMES] = [200, 80];
const LONGEST_EDGE = 70;
const MOST_LISTED = 20;

class NetworkPainter {
  /** `describe(feature)` gives a node's hover, as lines. `onFocus()` follows a search. */
  constructor(id, describe, onFocus = () => {}) {
    Object.assign(this, { id, describe, onFocus, root: byId(id), moved: new Map() });
    this.plot = this.root.querySelector(".plot");
    this.tooltip = this.root.querySelector(".tooltip");
    this.texts = indices(DATA.features.ids.length).map(searchText);
    this.connectControls();
    this.connectPointer();
  }

  /** Scenes of one `layout` share their places, so the view and moved nodes are kept. */
  show(scene, layout) {
    const isNew = layout !== this.layout || !this.scene?.nodes.length;
    if (layout !== this.layout) this.moved.clear();
    Object.assign(this, { scene, layout });
    this.root.hidden = !scene.nodes.length;
    if (this.root.hidden) return;
    const [[left, right], [top, bottom]] = this.extents(scene.nodes);
    scene.area = (right - left + 1) * (bottom - top + 1);
    if (isNew) this.fit();
    this.frame.height = Math.max(this.frame.height, Math.ceil(keyHeight(scene.key)));
    this.find();
  }

  placeOf(node) {
    return this.moved.get(node.feature) ?? node;
  }

  extents(nodes) {
    const places = nodes.map((node) => this.placeOf(node));
    return ["x", "y"].map((axis) => {
      const values = places.map((place) => place[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
  }

  /** A frame about these nodes. Without a `scale`, it is the largest that the page holds. */
  framed(nodes, scale) {
    const [[left, right], [top, bottom]] = this.extents(nodes);
    const size = byId("name-size").valueAsNumber;
    const [wide, tall] = [right - left, bottom - top];
    let [width, height] = [scale * wide + 40 * size, scale * tall + 8 * size];
    if (!scale) {
      width = Math.max(240, this.plot.clientWidth - KEY_WIDTH);
      const sides = Math.min(0.4 * width, nodes.length > FEW_NODES ? 40 : 17 * size);
      scale = Math.min((width - sides) / wide, 720 / tall, LONGEST_EDGE);
      height = Math.max(400, scale * tall + 60);
    }
    [width, height] = [width, Math.max(height, keyHeight(this.scene.key))].map(Math.ceil);
    const origin = (pixels, low, high) => (pixels - scale * (low + high)) / 2;
    return { width, height, scale, left: origin(width, left, right), top: origin(height, top, bottom) };
  }

  fit(nodes = this.scene.nodes) {
    this.frame = this.framed(nodes);
  }

  zoom(factor, x = this.frame.width / 2, y = this.frame.height / 2) {
    const { scale, left, top } = this.frame;
    factor = Math.min(600, Math.max(0.5, scale * factor)) / scale;
    const moved = { left: x + factor * (left - x), top: y + factor * (top - y) };
    Object.assign(this.frame, { scale: scale * factor, ...moved });
    this.drawSoon();
  }

  /** Whether the search, or a click, has picked this feature out. Null without either. */
  wanted() {
    if (this.picked !== undefined) return (feature) => feature === this.picked;
    const words = wordsOf(byId("find-node"));
    if (!words.length) return null;
    return (feature) => words.every((word) => this.texts[feature].includes(word));
  }

  find() {
    const [wanted, { nodes, edges }] = [this.wanted(), this.scene];
    const links = new Map();
    nodes.forEach(({ feature }, node) => wanted?.(feature) && links.set(node, []));
    const near = new Set(links.keys());
    for (const edge of edges) {
      for (const [end, other] of [[edge.a, edge.b], [edge.b, edge.a]]) {
        if (links.get(end)?.push([other, edge])) near.add(other);
      }
    }
    this.focus = links.size ? { found: links, near } : null;
    byId("found").replaceChildren(...(wanted ? this.listed(links, wanted) : []));
    this.draw();
  }

  listed(links, wanted) {
    const { nodes } = this.scene;
    const label = (node) => DATA.features.labels[nodes[node].feature];
    const lines = [...links].slice(0, MOST_LISTED).map(([node, own]) => {
      const partners = own.map(([other, edge]) => `${label(other)} (${edge.brief})`);
      return `${fullName(nodes[node].feature)}: ${partners.join(", ") || "no edge here"}`;
    });
    const absent = indices(this.texts.length).filter(wanted).length - links.size;
    if (links.size > MOST_LISTED) lines.push(`And ${whole(links.size - MOST_LISTED)} more.`);
    if (absent) lines.push(`Matching, but with no edge drawn: ${counted(absent, "feature")}.`);
    if (!lines.length) lines.push("No feature matches.");
    return lines.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
  }

  /** The picture in a frame. With `all`, it is null unless every name has a place. */
  picture(frame, all) {
    const { scene, focus } = this;
    const largest = Math.min(9, Math.max(2, 0.25 * frame.scale)) * byId("node-size").valueAsNumber;
    const marks = scene.nodes.map((node) => {
      const place = this.placeOf(node);
      const [x, y] = [frame.left + frame.scale * place.x, frame.top + frame.scale * place.y];
      const seen = x > 0 && y > 0 && x < frame.width && y < frame.height;
      return { x, y, seen, r: largest * (0.35 + 0.65 * Math.sqrt(node.size)) };
    });
    let order = indices(marks.length).filter((node) => marks[node].seen);
    const crowded = !all && order.length > FEW_NODES;
    if (focus) {
      const rank = (node) => focus.found.has(node) + focus.near.has(node);
      order = order.filter((node) => all || rank(node)).sort((a, b) => rank(b) - rank(a));
    }
    const most = { none: 0, hubs: NAMED_HUBS }[byId("node-names").value];
    const wanted = order.slice(0, most ?? (crowded ? SOME_NAMES : Infinity)).map((mark) => ({
      mark,
      text: shortened(DATA.features.labels[scene.nodes[mark].feature], 38),
    }));
    const lines = scene.edges
      .filter(({ a, b }) => marks[a].seen || marks[b].seen)
      .map(({ a, b }) => [marks[a].x, marks[a].y, marks[b].x, marks[b].y]);
    const textSize = byId("name-size").valueAsNumber;
    const names = placeNames(marks, lines, wanted, { ...frame, size: textSize, all });
    return names && { marks, svg: networkSvg(scene, frame, marks, names, { focus, textSize }) };
  }

  draw() {
    const { marks, svg } = this.picture(this.frame, false);
    this.marks = marks;
    this.plot.replaceChildren(svg);
    byId("undo-moves").hidden = !this.moved.size;
  }

  drawSoon() {
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.draw());
  }

  save(format) {
    let { scale } = this.framed(this.scene.nodes);
    let picture;
    // Only nodes that were dragged onto one another leave no room at the last scale.
    for (; !picture; scale *= 1.2)
      picture = this.picture(this.framed(this.scene.nodes, scale), scale < 3000);
    return downloadSvg(picture.svg, this.id, format);
  }

  connectControls() {
    const search = byId("find-node");
    search.oninput = () => this.pick(undefined);
    search.onkeydown = ({ key }) => {
      if (key !== "Enter" || !this.focus) return;
      this.fit([...this.focus.near].map((node) => this.scene.nodes[node]));
      this.draw();
    };
    for (const id of ["node-names", "node-size", "name-size"]) byId(id).oninput = () => this.draw();
    for (const button of this.root.querySelectorAll("[data-zoom]"))
      button.onclick = () => this.zoom(Number(button.dataset.zoom));
    for (const button of this.root.querySelectorAll("[data-format]"))
      button.onclick = () => this.save(button.dataset.format);
    const reset = () => {
      if (this.root.hidden) return;
      this.fit();
      this.draw();
    };
    byId("reset-view").onclick = reset;
    addEventListener("resize", reset);
    byId("undo-moves").onclick = () => {
      this.moved.clear();
      this.draw();
    };
  }

  pick(feature) {
    this.picked = feature;
    if (feature !== undefined) byId("find-node").value = DATA.features.labels[feature];
    this.find();
    this.onFocus();
  }

  connectPointer() {
    const { plot } = this;
    const at = ({ clientX, clientY }) => {
      const { left, top } = plot.firstChild.getBoundingClientRect();
      return [clientX - left, clientY - top];
    };
    let held;
    plot.onpointerdown = (event) => {
      if (event.button) return;
      held = { node: this.nodeAt(...at(event)), from: at(event), dragged: false };
      plot.setPointerCapture(event.pointerId);
    };
    plot.onpointermove = (event) => {
      const [x, y] = at(event);
      this.hover(held ? null : this.linesAt(x, y), event);
      if (!held || (!held.dragged && Math.hypot(x - held.from[0], y - held.from[1]) < 3)) return;
      const { scale, left, top } = this.frame;
      if (held.node) this.moved.set(held.node.feature, { x: (x - left) / scale, y: (y - top) / scale });
      else Object.assign(this.frame, { left: left + x - held.from[0], top: top + y - held.from[1] });
      Object.assign(held, { from: [x, y], dragged: true });
      this.drawSoon();
    };
    plot.onpointerup = () => {
      if (held?.dragged === false && (held.node || this.picked !== undefined)) {
        byId("find-node").value = "";
        this.pick(held.node?.feature);
      }
      held = null;
    };
    plot.onpointercancel = () => (held = null);
    plot.onpointerleave = () => this.hover(null);
    // Until it is clicked, the wheel scrolls the page past it.
    plot.addEventListener("wheel", (event) => {
      if (document.activeElement !== plot && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, ...at(event));
    });
  }

  nodeAt(x, y) {
    const gaps = this.marks.map((mark) => Math.hypot(mark.x - x, mark.y - y) - mark.r);
    const least = Math.min(...gaps);
    return least < 3 && x < this.frame.width ? this.scene.nodes[gaps.indexOf(least)] : null;
  }

  /** What to say of the node or the edge at a point. */
  linesAt(x, y) {
    const node = this.nodeAt(x, y);
    if (node) return this.describe(node.feature);
    const edge = this.scene.edges.find(({ a, b }) => {
      const [from, to] = [this.marks[a], this.marks[b]];
      const [dx, dy] = [to.x - from.x, to.y - from.y];
      const share = ((x - from.x) * dx + (y - from.y) * dy) / (dx * dx + dy * dy);
      const off = Math.hypot(from.x + share * dx - x, from.y + share * dy - y);
      return share > 0 && share < 1 && off < 3 && x < this.frame.width;
    });
    const name = (end) => fullName(this.scene.nodes[end].feature);
    return edge && [name(edge.a), name(edge.b), edge.describe()];
  }

  hover(lines, event) {
    this.tooltip.hidden = true;
    if (lines) showTooltip(this.tooltip, lines.join("\n"), event);
  }
}
