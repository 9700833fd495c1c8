#!/usr/bin/env bash
# Fit the simulated example study and make its pages, with the `qiime` on PATH.
# Usage: demo.sh FOLDER
set -euo pipefail
data=$(cd "$(dirname "$0")/../example_data" && pwd)
mkdir -p "$1"
cd "$1"

qiime tools import --type 'FeatureTable[Frequency]' \
    --input-path "$data/table.biom" --output-path table.qza
qiime tools import --type 'FeatureData[Taxonomy]' \
    --input-path "$data/taxonomy.tsv" --output-path taxonomy.qza

echo "Fitting. The first fit also compiles the sampler, which takes up to a minute."
qiime arc fit --i-table table.qza --m-metadata-file "$data/metadata.tsv" \
    --p-formula 'diet + age' --p-subject-column subject \
    --p-random-seed 1 --p-threads 0 \
    --o-posterior posterior.qza --o-correlation correlation.qza
qiime arc summarize --i-posterior posterior.qza --i-taxonomy taxonomy.qza \
    --o-visualization summary.qzv
qiime arc explore --i-correlation correlation.qza --i-taxonomy taxonomy.qza \
    --o-visualization explore.qzv

for result in summary.qzv explore.qzv correlation.qza; do
    rm -rf "${result%.*}"
    qiime tools export --input-path "$result" --output-path "${result%.*}"
done

cat <<RESULTS

The results are in $PWD. Open the pages in a browser.
  summary/index.html            can the fit be trusted, and the effects of diet and age
  explore/index.html            heat map, network and table of the correlations
  correlation/correlation.tsv   the correlations themselves
RESULTS
