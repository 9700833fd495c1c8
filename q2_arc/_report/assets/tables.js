/* Tables that search, sort and page, up to millions of rows. */
"use strict";

const PAGE_ROWS = 15;

/** The rows in stable order of key(row), a whole number below `limit`. */
function countingSort(rows, key, limit) {
  const keys = new Uint32Array(rows.length);
  const starts = new Uint32Array(limit + 1);
  for (let i = 0; i < rows.length; i++) starts[(keys[i] = key(rows[i])) + 1]++;
  for (let k = 0; k < limit; k++) starts[k + 1] += starts[k];
  const sorted = new Uint32Array(rows.length);
  for (let i = 0; i < rows.length; i++) sorted[starts[keys[i]]++] = rows[i];
  return sorted;
}

/** As rows.filter(test), which is several times slower on a typed array. */
function keep(rows, test) {
  const kept = new Uint32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) if (test(rows[i])) kept[count++] = rows[i];
  return kept.subarray(0, count);
}

/**
 * A table's column: value(row), and rank(row), a whole number below `limit`
 * that sorts as the values do.
 */
function arrayColumn(name, values) {
  const numeric = values.every((value) => typeof value !== "string");
  const compare = numeric
    ? (a, b) => a - b
    : new Intl.Collator("en", { numeric: true }).compare;
  let ranks; // Sorted only when it is asked for, since most columns never are.
  const ranked = () => {
    const distinct = [...new Set(values)].filter((value) => value !== null).sort(compare);
    return new Map(distinct.map((value, rank) => [value, rank]));
  };
  return {
    name,
    numeric,
    limit: values.length,
    value: (row) => values[row],
    rank: (row) => (ranks ??= ranked()).get(values[row]),
  };
}

class Table {
  /**
   * Fill the long table with this ID.
   *
   * `matcher(words)` gives a test of a row. Columns marked `fileOnly` appear in
   * the download alone. One with `shown(row)` has that text on the page.
   */
  constructor(id, columns, rows, matcher) {
    Object.assign(this, { id, columns, rows, matcher, root: byId(id) });
    this.shown = columns.filter((column) => !column.fileOnly);
    this.search = this.root.querySelector("[type=search]");
    this.search.oninput = () => this.filter();
    this.root.querySelector("[data-format]").onclick = () =>
      downloadTsv(id, columns, this.matches);
    for (const button of this.root.querySelectorAll("[data-step]")) {
      button.onclick = () => this.show(this.page + Number(button.dataset.step));
    }
    const head = document.createElement("tr");
    for (const column of this.shown) {
      const cell = head.appendChild(document.createElement("th"));
      cell.classList.toggle("number", column.numeric);
      const button = cell.appendChild(document.createElement("button"));
      button.textContent = column.name;
      button.onclick = () => this.sort(column, cell);
    }
    this.root.querySelector("thead").replaceChildren(head);
    this.filter();
  }

  sort({ rank, limit }, heading) {
    const down = heading.getAttribute("aria-sort") === "ascending";
    for (const cell of heading.parentNode.cells) cell.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", down ? "descending" : "ascending");
    const key = (row) => {
      const position = rank(row);
      if (position === undefined) return limit; // Blanks come last either way.
      return down ? limit - 1 - position : position;
    };
    this.rows = countingSort(this.rows, key, limit + 1);
    this.filter();
  }

  filter() {
    this.matches = keep(this.rows, this.matcher(wordsOf(this.search)));
    this.show(0);
  }

  show(page) {
    this.page = page;
    const [first, total] = [page * PAGE_ROWS, this.matches.length];
    const last = Math.min(first + PAGE_ROWS, total);
    const body = this.root.querySelector("tbody");
    body.replaceChildren();
    for (const row of this.matches.slice(first, last)) {
      const cells = body.insertRow();
      for (const column of this.shown) {
        const cell = cells.insertCell();
        cell.classList.toggle("number", column.numeric);
        cell.textContent = formatted((column.shown ?? column.value)(row));
        if (column.hint) cell.title = column.hint(row);
      }
    }
    this.root.querySelector("output").textContent = total
      ? `Rows ${whole(first + 1)} to ${whole(last)} of ${whole(total)}`
      : "No row matches.";
    this.root.querySelector("[data-step='-1']").disabled = page === 0;
    this.root.querySelector("[data-step='1']").disabled = last === total;
  }
}

/** A column with the tables of these features if there are several, and else none. */
function tableColumns(name, features) {
  const { tables } = DATA.features;
  if (!tables) return [];
  const value = (row) => tables[features[row]];
  return [{ name, numeric: true, limit: Math.max(...new Set(tables)) + 1, value, rank: value }];
}

/** A column that says which of these features are measured, if any node is. */
function measuredColumns(name, features) {
  const { measured } = DATA.features;
  if (!measured) return [];
  const rank = (row) => +measured[features[row]];
  return [{ name, numeric: false, limit: 2, rank, value: (row) => (rank(row) ? "yes" : "no") }];
}

/** A table of a data frame, with one row for each of `features`, named first. */
function featureTable(id, frame, features = indices(DATA.features.ids.length)) {
  const texts = features.map(searchText);
  const named = (name, names) =>
    arrayColumn(
      name,
      features.map((feature) => names[feature]),
    );
  const columns = [
    { ...named("Feature ID", DATA.features.ids), fileOnly: true },
    {
      ...named("Feature", DATA.features.labels),
      hint: (row) => fullName(features[row]),
    },
    ...tableColumns("Table", features),
    ...measuredColumns("Measured", features),
    ...frame.map(({ name, values }) => arrayColumn(name, values)),
  ];
  const matcher = (words) => (row) => words.every((word) => texts[row].includes(word));
  return new Table(id, columns, indices(features.length), matcher);
}

const columnOf = (frame, name) => frame.find((column) => column.name === name).values;
