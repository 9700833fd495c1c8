/* Turning numbers and users' text into labels and files. */
"use strict";

const byId = (id) => document.getElementById(id);
const indices = (count) => Array.from({ length: count }, (_, index) => index);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const percent = (share, digits = 3) => `${+(100 * share).toPrecision(digits)}%`;
const whole = new Intl.NumberFormat("en-US").format;
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Plotly reads a subset of HTML, so all users' text passes through here. */
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Without the middle, if it is long. */
function shortened(text, most = 36) {
  const letters = Array.from(text);
  if (letters.length > most) letters.splice(most - 10, letters.length - most + 1, "…");
  return letters.join("");
}

const shortLiteral = (text, most) => literal(shortened(text, most));

function formatted(value) {
  if (value === null) return "–";
  if (typeof value !== "number") return value;
  const size = Math.abs(value);
  let text = value.toFixed(3);
  if (Number.isInteger(value) || size >= 100) text = whole(Math.round(value));
  else if (size < 0.001) text = value.toExponential(1);
  return text.replaceAll("-", "−");
}

function intervalText(estimate, lower, upper) {
  return `${formatted(estimate)} (${formatted(lower)} to ${formatted(upper)})`;
}

/** A feature's label, with its ID where that differs, and its table or that it is measured. */
function fullName(feature) {
  const { labels, ids, tables, measured } = DATA.features;
  const [label, id] = [labels[feature], ids[feature]];
  const table = tables ? `, table ${tables[feature]}` : "";
  return (label === id ? id : `${label} [${id}]`) + (measured?.[feature] ? ", measured" : table);
}

const lineageText = (feature) => DATA.features.lineages[feature].join("; ");
const wordsOf = (input) => input.value.toLowerCase().split(/\s+/).filter(Boolean);

/** All that a search may match a feature by, in lower case. */
function searchText(feature) {
  return [fullName(feature), ...DATA.features.lineages[feature]]
    .join(" ")
    .toLowerCase();
}

function addOptions(select, options) {
  for (const [value, text] of options) select.add(new Option(text, value));
}

function showTooltip(tooltip, text, { clientX, clientY }) {
  Object.assign(tooltip, { textContent: text, hidden: false });
  tooltip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - 440))}px`;
  tooltip.style.top = `${Math.min(clientY + 14, innerHeight - tooltip.offsetHeight)}px`;
}

function tsvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** An address in memory. view.qiime2.org cannot serve a download from the archive. */
const tsvAddress = (parts) =>
  URL.createObjectURL(new Blob(parts, { type: "text/tab-separated-values" }));

/** Save these rows of the columns, each of which is {name, value(row)}. */
function downloadTsv(name, columns, rows) {
  const line = (cells) => `${cells.map(tsvCell).join("\t")}\n`;
  const parts = [line(columns.map((column) => column.name))];
  // In parts, because millions of rows exceed the longest string.
  for (let start = 0; start < rows.length; start += 10000) {
    const lines = Array.from(rows.slice(start, start + 10000), (row) =>
      line(columns.map((column) => column.value(row))),
    );
    parts.push(new Blob(lines));
  }
  download(`${name}.tsv`, tsvAddress(parts));
}

function download(name, address) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

/** The files of write_figure, in base 64, once their script has been loaded. */
const FIGURES = {};

/** Save the figure that this image shows. A page may change its `src` to another's. */
async function downloadPrinted(image, format) {
  const name = image.getAttribute("src").replace(/\.svg$/, "");
  const file = `${name}.${format}`;
  if (!FIGURES[file]) {
    const script = document.createElement("script");
    script.src = `${name}.figure.js`;
    await new Promise((onload) => document.head.append(Object.assign(script, { onload })));
  }
  const bytes = Uint8Array.from(atob(FIGURES[file]), (letter) => letter.charCodeAt(0));
  download(file, URL.createObjectURL(new Blob([bytes])));
}

/** Run a page's steps in turn, letting the browser paint between them. */
async function start(...steps) {
  // On going back, a browser would refill the controls after the page was drawn.
  for (const control of document.querySelectorAll("input, select"))
    control.setAttribute("autocomplete", "off");
  for (const link of document.querySelectorAll("a[data-table]"))
    link.href = tsvAddress([TABLES[link.dataset.table]]);
  for (const button of document.querySelectorAll(".printed [data-format]")) {
    const image = button.closest("figure").querySelector("img");
    button.onclick = () => downloadPrinted(image, button.dataset.format);
  }
  for (const step of steps) {
    await step();
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.ready = "true";
}
