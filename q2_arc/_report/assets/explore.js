/* The table of pairs, which follows the network, and the start of the page. */
"use strict";

function showNetworkAndTables() {
  let network, found, table;
  const matcher = (words) => {
    const [onlySure, onlyEdges] = [byId("only-sure").checked, byId("only-edges").checked];
    const wanted = betweenIfAsked("between-pairs");
    const hits = words.map((word) => SEARCH_TEXTS.map((text) => text.includes(word)));
    if (found) hits.push(indices(FEATURES).map(found));
    const named = (pair) =>
      hits.every((hit) => hit[PAIRS.first[pair]] || hit[PAIRS.second[pair]]);
    return (pair) =>
      (!onlyEdges || network.isEdge[pair]) &&
      wanted(pair) &&
      (!onlySure || excludesZero(pair)) &&
      (!hits.length || named(pair));
  };
  for (const box of document.querySelectorAll("#pairs [type=checkbox]"))
    box.onchange = () => table.filter();
  return showNetwork((chosen, wanted) => {
    const isNew = chosen !== network;
    [network, found] = [chosen, wanted];
    byId("pairs-found").hidden = !found;
    if (table) table.filter();
    else table = new Table("pairs", pairColumns(), PAIRS.strongestFirst, matcher);
    return isNew && DATA.hubs ? showHubs(network) : undefined;
  });
}

if (DATA.kind === "direct") start(showNetworkAndTables, showHeatMap);
else start(showHeatMap, showNetworkAndTables);
