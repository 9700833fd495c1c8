/*
 * A network as SVG, for the screen and for download alike.
 *
 * A scene is {nodes, edges, key}. A node is {feature, x, y, size, colour}, with a size up
 * to 1, and the nodes are in the order in which they get names. An edge is {a, b, style,
 * brief, describe()}, and a style {colour, width, dashed}. The key is groups {title, entries},
 * where an entry is {name} with a `style`, or a `colour` and perhaps an `outline`.
 */
"use strict";

const KEY_WIDTH = 200;
const KEY_LINE = 18;
const FADED = 0.15;
const PIXELS_A_POINT = 2;

function svgElement(parent, tag, attributes = {}, text = undefined) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  if (text !== undefined) element.textContent = text;
  parent?.append(element);
  return element;
}

const colouringOptions = () => DATA.looks.colourings.map(({ id, title }) => [id, title]);
const colouringOf = (id) => DATA.looks.colourings.find((colouring) => colouring.id === id);
const outlineOf = (feature) => DATA.looks.shapes.key[DATA.looks.shapes.members[feature]][1];

function edgeStyle(weight, lfsr) {
  const { edgeColours, edgeWidths, unsure } = DATA.looks;
  const [, , points] = edgeWidths.find(([, below]) => Math.abs(weight) < below);
  const colour = weight < 0 ? edgeColours.Negative : edgeColours.Positive;
  return { colour, width: PIXELS_A_POINT * points, dashed: lfsr > unsure };
}

/** The key to edgeStyle. */
function edgeKey(title) {
  const { edgeColours, edgeWidths, unsure } = DATA.looks;
  const entry = (name, colour, points, dashed) => ({
    name,
    style: { colour, width: PIXELS_A_POINT * points, dashed },
  });
  const entries = [
    ...Object.entries(edgeColours).map(([name, colour]) => entry(name, colour, 1)),
    ...edgeWidths.map(([name, , points]) => entry(name, INK, points)),
    entry(`lfsr over ${unsure}`, INK, 0.6, true),
  ];
  return { title, entries };
}

/** The key to the colours and the shapes that these features have. */
function nodeKeys({ title, key, members }, features) {
  const used = (table, of) => {
    const own = new Set(features.map((feature) => of[feature]));
    return table.filter(([name], member) => name && own.has(member));
  };
  const shapes = used(DATA.looks.shapes.key, DATA.looks.shapes.members);
  const outlines = new Map(shapes);
  const colours = used(key, members);
  const named = new Set(colours.map(([name]) => name));
  return [
    {
      title,
      entries: colours.map(([name, colour]) => ({ name, colour, outline: outlines.get(name) })),
    },
    {
      title: "Shape",
      entries: shapes
        .filter(([name]) => !named.has(name))
        .map(([name, outline]) => ({ name, outline, colour: "#fff" })),
    },
  ].filter(({ entries }) => entries.length);
}

/** The scene of `edges` between features, at a view's places. `key` is the edges' own. */
function sceneOf(view, edges, degreeOf, colouring, ...key) {
  const touched = new Set(edges.flatMap(({ a, b }) => [a, b]));
  const most = Math.max(4, ...[...touched].map(degreeOf));
  const nodes = view.nodes
    .map((feature, node) => ({ feature, x: view.x[node], y: view.y[node] }))
    .filter(({ feature }) => touched.has(feature))
    .map((node) => ({
      ...node,
      size: degreeOf(node.feature) / most,
      colour: colouring.key[colouring.members[node.feature]][1],
    }))
    .sort((a, b) => b.size - a.size);
  const nodeOf = new Map(nodes.map(({ feature }, node) => [feature, node]));
  return {
    nodes,
    edges: edges.map((edge) => ({ ...edge, a: nodeOf.get(edge.a), b: nodeOf.get(edge.b) })),
    key: [...nodeKeys(colouring, [...touched]), ...key],
  };
}

const short = (number) => +number.toFixed(1);

function drawLines(parent, lines, { colour, width, dashed }, opacity = 1) {
  const d = lines.map(([a, b, c, e]) => `M${short(a)} ${short(b)}L${short(c)} ${short(e)}`);
  const dashes = dashed ? { "stroke-dasharray": "5 3" } : {};
  const stroke = { stroke: colour, "stroke-width": width, "stroke-opacity": opacity };
  return svgElement(parent, "path", { d: d.join(""), fill: "none", ...stroke, ...dashes });
}

function drawMark(parent, { x, y, r }, outline, attributes) {
  if (!outline)
    return svgElement(parent, "circle", { cx: short(x), cy: short(y), r: short(r), ...attributes });
  const points = outline.map(([across, up]) => `${short(x + r * across)},${short(y - r * up)}`);
  return svgElement(parent, "polygon", { points: points.join(" "), ...attributes });
}

const keyHeight = (key) =>
  KEY_LINE * key.reduce((lines, { entries }) => lines + entries.length + 1.6, 0.5);

function drawKey(svg, key, left, height) {
  const group = svgElement(svg, "g", { class: "key", "font-size": 12 });
  svgElement(group, "rect", { x: left, width: KEY_WIDTH, height, fill: "#fff" });
  let y = 0;
  for (const { title, entries } of key) {
    y += 1.3 * KEY_LINE;
    svgElement(group, "text", { x: left + 8, y, "font-weight": "bold" }, shortened(title, 26));
    for (const { name, style, colour, outline } of entries) {
      y += KEY_LINE;
      const mark = { x: left + 18, y: y - 4, r: 5 };
      if (style) drawLines(group, [[left + 8, y - 4, left + 28, y - 4]], style);
      else drawMark(group, mark, outline, { fill: colour, stroke: INK, "stroke-width": 0.5 });
      svgElement(group, "text", { x: left + 34, y }, shortened(name, 24));
    }
  }
}

/**
 * `frame` is {width, height, scale, left, top}: the picture's size without the key, and
 * the pixels of an edge and of the origin. `marks` are the nodes in those pixels, `names`
 * come from placeNames, and all but what `focus` holds is faded.
 */
function networkSvg(scene, frame, marks, names, { focus, textSize }) {
  const [width, height] = [frame.width + KEY_WIDTH, frame.height];
  const size = { width, height, viewBox: `0 0 ${width} ${height}` };
  const svg = svgElement(null, "svg", { ...size, "font-family": FONT, fill: INK });
  svgElement(svg, "rect", { width, height, fill: "#fff" });

  const batches = new Map();
  let ink = 0;
  for (const { a, b, style } of scene.edges) {
    const faded = !!focus && !focus.found.has(a) && !focus.found.has(b);
    const name = `${style.colour} ${style.width} ${style.dashed} ${faded}`;
    if (!batches.has(name)) batches.set(name, { style, faded, lines: [] });
    const line = [marks[a].x, marks[a].y, marks[b].x, marks[b].y];
    batches.get(name).lines.push(line);
    ink += style.width * Math.hypot(line[2] - line[0], line[3] - line[1]);
  }
  // Edges that would blot the picture are fainter, and thinner, as are very short ones.
  const clear = (0.08 * scene.area * frame.scale ** 2) / ink;
  const opacity = focus ? 0.9 : Math.max(0.2, Math.min(0.9, clear ** 0.5));
  const thinner = Math.min(1, Math.max(0.35, Math.min(frame.scale / 30, 3 * clear)));
  const edges = svgElement(svg, "g", { class: "edges" });
  for (const { style, faded, lines } of batches.values())
    drawLines(edges, lines, { ...style, width: style.width * thinner }, faded ? FADED : opacity);

  const nodes = svgElement(svg, "g", { class: "nodes", stroke: INK, "stroke-width": 0.4 });
  for (let node = marks.length - 1; node >= 0; node--) {
    if (!marks[node].seen) continue;
    const { feature, colour } = scene.nodes[node];
    const attributes = { fill: colour, "data-feature": feature };
    if (focus?.found.has(node)) Object.assign(attributes, { class: "found", "stroke-width": 2.5 });
    else if (focus && !focus.near.has(node)) attributes.opacity = FADED;
    drawMark(nodes, marks[node], outlineOf(feature), attributes);
  }

  const texts = svgElement(svg, "g", { class: "names", "font-size": textSize });
  // A white margin tells a leader from an edge.
  const leaders = names.map(({ leader }) => leader).filter(Boolean);
  drawLines(svg.insertBefore(svgElement(null, "g"), nodes), leaders, { colour: "#fff", width: 2.5 });
  drawLines(texts, leaders, { colour: INK, width: 0.7 });
  for (const { mark, text, box, anchor, x, y } of names) {
    const sides = { width: short(box[2] - box[0]), height: short(box[3] - box[1]) };
    const corner = { x: short(box[0]), y: short(box[1]) };
    svgElement(texts, "rect", { ...corner, ...sides, fill: "#fff", opacity: 0.75 });
    const at = { x: short(x), y: short(y), "text-anchor": anchor };
    svgElement(texts, "text", { ...at, "data-feature": scene.nodes[mark].feature }, text);
  }
  drawKey(svg, scene.key, frame.width, height);
  return svg;
}

/** Save an SVG element as it is, or as a PNG of up to three times its size. */
async function downloadSvg(svg, name, format) {
  const text = new XMLSerializer().serializeToString(svg);
  const address = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  if (format === "svg") return download(`${name}.svg`, address);
  const image = Object.assign(new Image(), { src: address });
  await image.decode();
  const scale = Math.min(3, 8000 / Math.max(image.width, image.height)); // A canvas's limit.
  const size = { width: scale * image.width, height: scale * image.height };
  const canvas = Object.assign(document.createElement("canvas"), size);
  canvas.getContext("2d").drawImage(image, 0, 0, size.width, size.height);
  URL.revokeObjectURL(address);
  canvas.toBlob((blob) => download(`${name}.png`, URL.createObjectURL(blob)));
}
