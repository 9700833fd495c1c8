"""The conda files and the source agree with pyproject.toml."""

import ast
import re
import sys
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import q2_arc

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]
RECIPE = yaml.safe_load((ROOT / "recipe/meta.yaml").read_text())
PYTHON = "python" + PROJECT["requires-python"]

# What QIIME 2 2024.10 and 2026.4 hold, which installing us must not replace.
USERS_VERSIONS = {
    "llvmlite": ["0.42.0", "0.47.0"],
    "numba": ["0.59.1", "0.65.0"],
    "numpy": ["1.26.4", "2.4.2"],
    "pandas": ["2.2.2", "2.3.3"],
    "scipy": ["1.13.0", "1.17.0"],
    "scikit-bio": ["0.6.0", "0.7.2"],
    "formulaic": ["1.0.2", "1.2.0"],
    "h5py": ["3.11.0", "3.15.0"],
}


def bounds(requirements):
    """Conda's matplotlib brings Qt, and its matplotlib-base is what pip's is."""
    found = map(Requirement, requirements)
    return {r.name.removesuffix("-base"): r.specifier for r in found}


def test_the_recipe_describes_this_package():
    assert RECIPE["package"] == {"name": PROJECT["name"], "version": q2_arc.__version__}
    assert RECIPE["about"]["license"] == PROJECT["license"]
    assert RECIPE["about"]["summary"] == PROJECT["description"]


def test_the_recipe_requires_what_pip_does_and_qiime():
    run = bounds(RECIPE["requirements"]["run"])
    del run["qiime2"], run["q2-types"]
    assert run == bounds([PYTHON, *PROJECT["dependencies"]])
    assert bounds(RECIPE["requirements"]["host"]) == bounds(
        [PYTHON, "pip", *PYPROJECT["build-system"]["requires"]]
    )


def test_environment_files_require_what_pip_does():
    paths = list((ROOT / "environment-files").iterdir())
    assert len(paths) >= 3
    for path in paths:
        distribution, epoch = re.fullmatch(
            rf"{PROJECT['name']}-rachis-(\w+)-(\d{{4}}\.\d+)\.yml", path.name
        ).groups()
        environment = yaml.safe_load(path.read_text())
        *conda, pip = environment["dependencies"]
        assert "name" not in environment
        assert environment["channels"][0].endswith(f"/{epoch}/{distribution}/released")
        assert bounds(conda) == bounds(
            [f"rachis-{distribution}", "pip", *PROJECT["dependencies"]]
        )
        (source,) = pip["pip"]
        if home := PROJECT.get("urls", {}).get("Repository"):
            assert Requirement(source).url.startswith(f"git+{home}.git@")
        else:
            assert (path.parent / source).resolve() == ROOT.resolve()


@pytest.mark.parametrize("name", USERS_VERSIONS)
def test_bounds_admit_what_users_have(name):
    allowed = bounds(PROJECT["dependencies"])[name]
    assert list(allowed.filter(USERS_VERSIONS[name])) == USERS_VERSIONS[name]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.split(".")[0]


def test_dependencies_are_what_the_source_imports():
    imported = {name for path in ROOT.glob("q2_arc/**/*.py") for name in imports(path)}
    imported -= {*sys.stdlib_module_names, "q2_arc", "qiime2", "q2_types"}
    optional, with_another = {"arviz"}, {"markupsafe"}
    renamed = {"biom": "biom-format", "skbio": "scikit-bio"}
    needed = {renamed.get(name, name) for name in imported - optional - with_another}
    read_as_data = {"plotly"}
    assert needed | read_as_data == set(bounds(PROJECT["dependencies"]))


def test_every_data_file_is_packaged():
    patterns = PYPROJECT["tool"]["setuptools"]["package-data"]["*"]
    for path in ROOT.glob("q2_arc/**/*.*"):
        if path.suffix != ".py" and "__pycache__" not in path.parts:
            assert any(path.match(pattern) for pattern in patterns), path
