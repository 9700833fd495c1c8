/* The long tables of describe-network. */
"use strict";

function showModules() {
  const columns = DATA.modules.map(({ name, values }) => arrayColumn(name, values));
  const numbers = columnOf(DATA.modules, "Module");
  const texts = numbers.map(() => "");
  columnOf(DATA.roles, "Module").forEach((module, row) => {
    texts[numbers.indexOf(module)] += ` ${searchText(DATA.members[row])}`;
  });
  const matcher = (words) => (row) => words.every((word) => texts[row].includes(word));
  new Table("module-table", columns, indices(texts.length), matcher);
}

function showRoles() {
  featureTable("role-table", DATA.roles, DATA.members);
}

start(...(DATA.members.length ? [showModules, showRoles] : []));
