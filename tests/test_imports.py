"""Imports run one way. Those inside functions count too."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
# Each part of q2_arc may import only those before it.
ORDER = [
    "_numerics",
    "_notices",
    "_settings",
    "_study",
    "_scores",
    "_records",
    "_posterior",
    "_sampling",
    "_models",
    "_changes",
    "_topology",
    "_comparison",
    "_io",
    "_simulation",
    "_report",
    "_api",
    "__init__",
    "_plugin",
    "plugin_setup",
]
# These serve every model, and so know them only through the list of them.
NEUTRAL = {"_io", "_simulation", "_report", "_topology", "_changes"}
QIIME = {"qiime2", "rachis", "q2_types", "q2cli", "rachis_cli"}


def imports(module, source):
    """The full dotted name of each thing that is imported."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            written = "." * node.level + (node.module or "")
            home = resolve_name(written, module.rpartition(".")[0])
            yield from (f"{home}.{alias.name}" for alias in node.names)


def faults(module, source):
    top, part = module.split(".")[:2]
    for name in imports(module, source):
        first, *rest = name.split(".")
        if top == "tests" and first == "benchmarks":
            yield f"{module} imports a benchmark: {name}"
        if top != "q2_arc" or rest == ["__version__"]:
            continue
        if first in ("tests", "benchmarks", "scripts"):
            yield f"{module} imports what is not installed: {name}"
        if first in QIIME and ORDER.index(part) < ORDER.index("_plugin"):
            yield f"{module} imports QIIME 2: {name}"
        if first == "q2_arc":
            other = rest[0] if rest and rest[0] in ORDER else "__init__"
            if ORDER.index(other) > ORDER.index(part):
                yield f"{module} imports against the order: {name}"
            if part in NEUTRAL and other == "_models" and rest[1] != "registry":
                yield f"{module} imports one model: {name}"
            if any(word.startswith("_") for word in rest[1:]):
                yield f"{module} imports a private name: {name}"


@pytest.mark.parametrize("folder", ["q2_arc", "tests"])
def test_imports_keep_the_rules(folder):
    sources = sources_in(folder).items()
    assert [fault for each in sources for fault in faults(*each)] == []


def circles(sources):
    """The groups of modules that import one another, out of their sources by name."""
    graph = nx.DiGraph()
    for module, source in sources.items():
        for name in imports(module, source):
            home = name.rpartition(".")[0]
            homes = (name, f"{name}.__init__", home, f"{home}.__init__")
            found = next((each for each in homes if each in sources), None)
            if found and name != "q2_arc.__version__":
                graph.add_edge(module, found)
    return [
        group for group in nx.strongly_connected_components(graph) if len(group) > 1
    ]


def sources_in(folder):
    paths = (path.relative_to(ROOT) for path in sorted((ROOT / folder).rglob("*.py")))
    return {
        ".".join(path.with_suffix("").parts): (ROOT / path).read_text(encoding="utf-8")
        for path in paths
    }


def test_no_files_import_one_another_in_a_circle():
    assert circles(sources_in("q2_arc")) == []


def test_a_circle_is_found_through_a_function_and_a_package():
    sources = {
        "p.a": "from p.b import x",
        "p.b.__init__": "from p import c",
        "p.c": "def f():\n from .a import y",
        "p.d": "import p.a",
    }
    assert circles(sources) == [{"p.a", "p.b.__init__", "p.c"}]


def test_every_part_has_its_place():
    sources = (path.relative_to(ROOT) for path in ROOT.glob("q2_arc/**/*.py"))
    assert {Path(path.parts[1]).stem for path in sources} <= set(ORDER)


@pytest.mark.parametrize(
    ("module", "source", "fault"),
    [
        ("q2_arc._numerics.a", "from q2_arc._models import b", "against the order"),
        ("q2_arc._posterior.a", "def f():\n import q2_arc._sampling.b", "the order"),
        ("q2_arc._sampling.a", "from .._models import b", "against the order"),
        ("q2_arc._report.a", "from q2_arc._models.arc import b", "one model"),
        ("q2_arc._sampling.a", "from q2_arc import fit", "against the order"),
        ("q2_arc._api.a", "from q2_arc import _plugin", "against the order"),
        ("q2_arc._io.a", "import qiime2.plugin", "QIIME 2"),
        ("q2_arc._api.a", "from q2_arc._io.b import _c", "a private name"),
        ("q2_arc._api.a", "from tests import b", "not installed"),
        ("tests.a", "from benchmarks.b import c", "a benchmark"),
    ],
)
def test_each_rule_catches_its_breach(module, source, fault):
    (found,) = faults(module, source)
    assert fault in found
