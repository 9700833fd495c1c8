"""Write the simulated example study: ``python generate.py [FOLDER]``.

The counts come from log-normal abundances and uneven sequencing, not from the ARC
model, so the example shows ARC on data that it does not fit exactly.
"""

import sys
from pathlib import Path

import biom
import numpy as np
import pandas as pd

SUBJECTS, VISITS, VARIANTS = 30, 4, 3

# Each guild's lineages: phylum, class, order, family and genus.
BACTEROIDALES = "Bacteroidota Bacteroidia Bacteroidales"
LACHNOSPIRACEAE = "Firmicutes Clostridia Lachnospirales Lachnospiraceae"
OSCILLOSPIRALES = "Firmicutes Clostridia Oscillospirales"
ENTEROBACTERALES = "Proteobacteria Gammaproteobacteria Enterobacterales"
LACTOBACILLALES = "Firmicutes Bacilli Lactobacillales"
GUILDS = [
    [
        f"{BACTEROIDALES} Bacteroidaceae Bacteroides",
        f"{BACTEROIDALES} Tannerellaceae Parabacteroides",
        f"{BACTEROIDALES} Rikenellaceae Alistipes",
        f"{BACTEROIDALES} Marinifilaceae Odoribacter",
        f"{BACTEROIDALES} Barnesiellaceae Barnesiella",
    ],
    [
        f"{OSCILLOSPIRALES} Ruminococcaceae Faecalibacterium",
        f"{LACHNOSPIRACEAE} Roseburia",
        f"{LACHNOSPIRACEAE} Blautia",
        f"{LACHNOSPIRACEAE} Coprococcus",
        LACHNOSPIRACEAE,
    ],
    [
        f"{BACTEROIDALES} Prevotellaceae Prevotella",
        f"{OSCILLOSPIRALES} Ruminococcaceae Ruminococcus",
        f"{OSCILLOSPIRALES} Oscillospiraceae Oscillibacter",
        "Actinobacteriota Coriobacteriia Coriobacteriales Coriobacteriaceae",
        "Actinobacteriota Actinobacteria Bifidobacteriales Bifidobacteriaceae "
        "Bifidobacterium",
    ],
    [
        f"{ENTEROBACTERALES} Enterobacteriaceae Escherichia",
        f"{ENTEROBACTERALES} Enterobacteriaceae Klebsiella",
        f"{ENTEROBACTERALES} Pasteurellaceae Haemophilus",
        f"{LACTOBACILLALES} Streptococcaceae Streptococcus",
        f"{LACTOBACILLALES} Enterococcaceae Enterococcus",
    ],
]
# How each guild follows three hidden gradients: the first and third guilds are
# opposed, and so are the second and fourth.
GRADIENTS = np.array([[1, 0, 0.3], [0, 1, 0.3], [-0.8, 0.2, 0.5], [0.1, -0.9, 0.4]])


def make_metadata(rng: np.random.RandomState) -> pd.DataFrame:
    subject, visit = np.divmod(np.arange(SUBJECTS * VISITS), VISITS)
    names = np.array([f"P{number + 1:02}" for number in subject])
    diets = np.resize(["omnivore", "vegetarian", "vegan"], SUBJECTS)
    return pd.DataFrame(
        {
            "diet": diets[subject],
            "age": (rng.uniform(20, 70, SUBJECTS)[subject] + visit / 4).round(1),
            "subject": names,
            "month": 3 * visit,
        },
        pd.Index(
            [f"{name}.{n + 1}" for name, n in zip(names, visit, strict=True)],
            name="sample-id",
        ),
    )


def make_taxonomy() -> pd.Series:
    lineages = [
        "; ".join(map("{}__{}".format, "dpcofg", ["Bacteria", *lineage.split()]))
        for guild in GUILDS
        for lineage in guild
        for _ in range(VARIANTS)
    ]
    ids = [f"ASV{number + 1:02}" for number in range(len(lineages))]
    return pd.Series(lineages, pd.Index(ids, name="Feature ID"), name="Taxon")


def make_counts(metadata: pd.DataFrame, rng: np.random.RandomState) -> np.ndarray:
    guild = np.repeat(range(len(GUILDS)), [len(g) * VARIANTS for g in GUILDS])
    shape = samples, features = len(metadata), len(guild)
    plants = metadata["diet"].map({"omnivore": 0, "vegetarian": 0.6, "vegan": 1})
    age = (metadata["age"] - 45) / 15

    def layer(gradient: float, effect: float, subject: float) -> np.ndarray:
        """Hidden gradients, diet and age for some features, and subjects."""
        loadings = gradient * (GRADIENTS[guild] + rng.normal(0, 0.2, (features, 3)))
        by_diet = np.array([-1.5, 0.7, 1.8, 0])[guild] * (rng.rand(features) < 0.5)
        by_age = np.array([0, -0.5, 0, 0.7])[guild] * (rng.rand(features) < 0.4)
        return (
            rng.randn(samples, 3) @ loadings.T
            + effect * (np.outer(plants - 0.5, by_diet) + np.outer(age, by_age))
            + subject * rng.randn(SUBJECTS, features).repeat(VISITS, axis=0)
        )

    typical = rng.normal(np.array([0.6, 0.6, 0, -1.5])[guild], 1.0)
    common = 0.35 + 0.45 * typical + rng.normal(0, 0.4, features)
    present = common + layer(0.9, 1.0, 0.5) + rng.randn(*shape) > 0
    abundance = present * np.exp(
        typical + layer(0.6, 0.7, 0.25) + 0.4 * rng.randn(*shape)
    )
    depth = rng.lognormal(np.log(8000), 0.6, (samples, 1))
    return rng.poisson(depth * abundance / abundance.sum(axis=1, keepdims=True))


def write(folder: Path) -> None:
    # RandomState, unlike Generator, gives the same numbers in every NumPy release.
    rng = np.random.RandomState(2026)
    metadata, taxonomy = make_metadata(rng), make_taxonomy()
    table = biom.Table(make_counts(metadata, rng).T, taxonomy.index, metadata.index)
    with biom.util.biom_open(str(folder / "table.biom"), "w") as file:
        table.to_hdf5(file, "q2-arc example_data/generate.py (simulated)")
    metadata.to_csv(folder / "metadata.tsv", sep="\t")
    taxonomy.to_csv(folder / "taxonomy.tsv", sep="\t")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
