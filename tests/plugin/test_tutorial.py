"""The commands of docs/tutorial.md, as they are written."""

import re
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import qiime2
from qiime2.sdk import PluginManager

from tests.plugin.study import QUICK, ROOT


def follow_tutorial(qiime, fit_options=""):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    Path("example_data").symlink_to(ROOT / "example_data")
    for command in script.replace("\\\n", "").splitlines():
        if command.startswith("qiime arc fit "):
            command += fit_options
        if command.startswith(("qiime arc infer-network ", "qiime arc compare-net")):
            command += " --p-warmup 150 --p-draws 50 --p-thin 2 --p-chains 2"
        if command.startswith("qiime arc extend ") and fit_options:
            command += " --p-sweeps 10"
        if "emperor" in PluginManager().plugins or "qiime emperor" not in command:
            qiime(command)
    for output in re.findall(r"--o-\S+ (?!biplot.qzv)(\S+)", script):
        qiime2.sdk.Result.load(output).validate()
    found, true = (
        set(pd.read_csv(path, sep="\t", index_col=[0, 1]).index)
        for path in ("net/network/edges.tsv", "example_data/network/links.tsv")
    )
    assert len(found & true) > 0.8 * max(len(found), len(true))
    assert qiime2.Artifact.load("net/comparison.qza").view(pd.DataFrame).empty
    nodes = pd.read_csv("net/network/modules.tsv", sep="\t", index_col="label")
    hubs = set(nodes["hub_chance"].nlargest(2).index)
    assert hubs == {"Bacteroides", "Faecalibacterium"}
    effects = qiime2.Metadata.load("effects/differentials.tsv").to_dataframe()
    assert set(nx.read_graphml("network/network.graphml")) == set(effects.index)
    return effects


def test_on_moving_pictures(qiime, arc_data):
    folder = arc_data / "moving-pictures"
    shutil.copy(folder / "table.qza", ".")
    shutil.copy(folder / "taxonomy.qza", ".")
    metadata = (folder / "metadata.tsv").read_text().replace("BodySite", "body-site")
    Path("sample-metadata.tsv").write_text(metadata)
    effects = follow_tutorial(qiime)
    sure = effects.loc[effects["body-site[tongue]:lfsr"] < 0.05, "body-site[tongue]"]
    assert sure.min() < 0 < sure.max()


def test_on_a_stand_in(qiime):
    folder = ROOT / "example_data"
    for name, semantic_type in [
        ("table.biom", "FeatureTable[Frequency]"),
        ("taxonomy.tsv", "FeatureData[Taxonomy]"),
    ]:
        artifact = qiime2.Artifact.import_data(semantic_type, folder / name)
        artifact.save(Path(name).stem)
    metadata = pd.read_csv(folder / "metadata.tsv", sep="\t")
    metadata["body-site"] = [
        "gut" if d == "omnivore" else "tongue" for d in metadata.diet
    ]
    metadata.to_csv("sample-metadata.tsv", sep="\t", index=False)
    quick = "".join(f" --p-{name} {value}" for name, value in QUICK.items())
    assert "body-site[tongue]:lfsr" in follow_tutorial(qiime, quick)
