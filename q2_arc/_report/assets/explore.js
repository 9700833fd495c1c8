/* The table of pairs, and the start of the page. */
"use strict";

function showPairs() {
  const texts = indices(FEATURES).map(searchText);
  const matcher = (words) => {
    const onlySure = byId("only-sure").checked;
    const wanted = betweenIfAsked("between-pairs");
    const hits = words.map((word) => texts.map((text) => text.includes(word)));
    const named = (pair) =>
      hits.every((hit) => hit[PAIRS.first[pair]] || hit[PAIRS.second[pair]]);
    return (pair) =>
      wanted(pair) && (!onlySure || excludesZero(pair)) && (!hits.length || named(pair));
  };
  const table = new Table("pairs", pairColumns(), PAIRS.strongestFirst, matcher);
  for (const box of document.querySelectorAll("#only-sure, #between-pairs"))
    box.onchange = () => table.filter();
}

if (DATA.kind === "direct") start(showSparseNetwork, showHeatMap, showPairs);
else start(showHeatMap, showPairs, showNetwork);
