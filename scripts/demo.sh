#!/usr/bin/env bash
# Analyse the two simulated example studies and make their pages, with the `qiime` on PATH.
# Usage: demo.sh FOLDER
set -euo pipefail
data=$(cd "$(dirname "$0")/../example_data" && pwd)
mkdir -p "$1/network"
cd "$1"
model=(--p-formula 'diet + age' --p-subject-column subject --p-random-seed 1 --p-threads 0)

import_study() {
    qiime tools import --type 'FeatureTable[Frequency]' \
        --input-path "$1/table.biom" --output-path table.qza
    qiime tools import --type 'FeatureData[Taxonomy]' \
        --input-path "$1/taxonomy.tsv" --output-path taxonomy.qza
}

# Make both pages, and export them with the artifact that is named.
show() {
    qiime arc summarize --i-posterior posterior.qza --i-taxonomy taxonomy.qza \
        --o-visualization summary.qzv
    qiime arc explore --i-correlation correlation.qza --i-taxonomy taxonomy.qza \
        --o-visualization explore.qzv
    for result in summary.qzv explore.qzv "$1"; do
        rm -rf "${result%.*}"
        qiime tools export --input-path "$result" --output-path "${result%.*}"
    done
}

echo "Inferring a network. The first run of each model also compiles its sampler."
(
    cd network
    import_study "$data/network"
    qiime arc infer-network --i-table table.qza --i-taxonomy taxonomy.qza \
        --m-metadata-file "$data/network/metadata.tsv" "${model[@]}" \
        --o-posterior posterior.qza --o-correlation correlation.qza --o-network network.qza
    show network.qza
)

echo "Fitting a second study, whose features follow shared gradients."
import_study "$data"
qiime arc fit --i-table table.qza --m-metadata-file "$data/metadata.tsv" "${model[@]}" \
    --o-posterior posterior.qza --o-correlation correlation.qza
show correlation.qza

cat <<RESULTS

The results are in $PWD. Open the pages in a browser.

From infer-network. The true links are in $data/network/links.tsv.
  network/explore/index.html    the network, its hubs and a table of pairs
  network/summary/index.html    can it be trusted, and the effects of diet and age
  network/network/edges.tsv     the edges, beside network.graphml for Cytoscape

From fit:
  summary/index.html            can the fit be trusted, and the effects of diet and age
  explore/index.html            heat map, network and table of the correlations
  correlation/correlation.tsv   the correlations themselves
RESULTS
