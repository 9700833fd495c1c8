"""How long describe-network takes, for a posterior in which every node has links."""

import argparse
import tempfile

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.common import seconds, show
from q2_arc._records.correlation import Correlation
from q2_arc._records.network import find_network
from q2_arc._report.describe import describe_network
from q2_arc._topology.describe import MOST_DRAWS
from q2_arc._topology.graph import drawn_graphs


def posterior(nodes):
    """Graphs with two links a node, of which half are sure, and their network."""
    rng = np.random.default_rng(0)
    first, second = np.sort(nx.barabasi_albert_graph(nodes, 3, seed=0).edges).T
    chance = np.where(rng.random(len(first)) < 1 / 3, 0.99, 0.5)
    mean = rng.uniform(0.1, 0.4, len(first)) * rng.choice([1, 1, 1, -1], len(first))
    pairs = pd.DataFrame({"first": first, "second": second, "chance": chance}).assign(
        mean=mean, lower=mean, upper=mean, lfsr=1 - chance
    )
    ids = [f"f{k}" for k in range(nodes)]
    network = find_network(Correlation.from_pairs(kind="direct", ids=ids, pairs=pairs))
    held = rng.random((MOST_DRAWS, len(first))) < chance
    edges = [(first * nodes + second)[row] for row in held]
    return drawn_graphs(edges, [mean[row] for row in held], nodes, MOST_DRAWS), network


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=2000)
    nodes = parser.parse_args().nodes
    graphs, network = posterior(nodes)
    with tempfile.TemporaryDirectory() as folder:
        describe_network(folder, graphs[:2], network)  # compiles
        time = seconds(describe_network, folder, graphs, network)
    links = round(np.mean([len(graph.weights) for graph in graphs]))
    show("describe-network", [{"nodes": nodes, "links": links, "seconds": time}])
