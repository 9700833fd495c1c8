"""One command gives the project its public address."""

import re
import shutil

import pytest
import yaml
from packaging.requirements import Requirement

from scripts.set_url import set_url
from tests.install.test_packaging import ROOT, tomllib

HOME = "https://github.com/OWNER/REPOSITORY"
FILES = ["README.md", "pyproject.toml", "recipe/meta.yaml", "q2_arc/plugin_setup.py"]


@pytest.fixture
def clone(tmp_path):
    shutil.copytree(ROOT / "environment-files", tmp_path / "environment-files")
    for name in FILES:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_text(encoding="utf-8")
        for path in folder.rglob("*.*")
    }


def test_every_place_gets_the_address(clone):
    entry = yaml.safe_load(set_url(clone, f"{HOME}.git", "stable"))
    assert list(entry.values()) == ["OWNER", "REPOSITORY", "stable", f"{HOME}#readme"]
    readme, project, recipe, plugin = map(contents(clone).get, FILES)
    assert tomllib.loads(project)["project"]["urls"] == {"Repository": HOME}
    assert yaml.safe_load(recipe)["about"]["home"] == HOME
    assert f'website="{HOME}"' in plugin
    for path in (clone / "environment-files").iterdir():
        (source,) = yaml.safe_load(path.read_text())["dependencies"][-1]["pip"]
        assert Requirement(source).url == f"git+{HOME}.git@stable"

    assert all(re.match("https:|#", to) for to in re.findall(r"\]\((.*?)\)", readme))
    images = re.findall(r"!\[[^\]]*\]\(.*/OWNER/REPOSITORY/stable/(.*?)\)", readme)
    pages = re.findall(rf"\({HOME}/blob/stable/([^#)]*)", readme)
    assert images and pages
    assert all((ROOT / path).exists() for path in images + pages)


def test_a_second_address_leaves_nothing_of_the_first(clone):
    set_url(clone, HOME)
    expected = contents(clone)
    set_url(clone, "https://github.com/OTHER/NAME", "release/1")
    assert not [text for text in contents(clone).values() if HOME in text]
    set_url(clone, HOME)
    assert contents(clone) == expected


def test_a_failure_changes_nothing(clone):
    (clone / "recipe/meta.yaml").write_text("package: {}\n")
    before = contents(clone)
    for url, problem in [("OWNER/NAME", "The Library needs"), (HOME, "has no place")]:
        with pytest.raises(ValueError, match=problem):
            set_url(clone, url)
    assert contents(clone) == before
