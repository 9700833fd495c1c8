"""A program written against any release's names still runs, with the same defaults."""

import json

import pytest

from scripts.public_names import public_names
from tests.plugin.study import ROOT

RELEASES = sorted(path.name for path in (ROOT / "tests/released").iterdir())


def positional(parameters):
    return [name for name, p in parameters.items() if p["kind"] != "KEYWORD_ONLY"]


def breaks(then, now):
    for name, old in then.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        was, given = old["parameters"], now[name]["parameters"]
        if old.get("outputs") != now[name].get("outputs"):
            yield f"{name} has other outputs"
        if positional(given)[: len(positional(was))] != positional(was):
            yield f"{name} has its parameters in another order"
        for key in was.keys() - given.keys():
            yield f"{name} has lost {key}"
        for key, new in given.items():
            if key not in was and "default" not in new:
                yield f"{name} now needs {key}"
            elif "default" in was.get(key, ()) and was[key]["default"] != new.get(
                "default"
            ):
                yield f"{name} has another default for {key}"


def released(release):
    return json.loads((ROOT / "tests/released" / release / "names.json").read_text())


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_has_changed(plugin, release):
    assert not list(breaks(released(release), public_names()))


def test_each_kind_of_break_is_seen():
    then, now = released("0.1.0"), released("0.1.0")
    del now["fit"], now["qiime arc network"]["parameters"]["min_correlation"]
    now["qiime arc fit"]["outputs"].append(["more", "ArcNetwork"])
    now["qiime arc fit"]["parameters"]["chains"]["default"] = "2"
    now["qiime arc merge"]["parameters"]["more"] = {"kind": "KEYWORD_ONLY"}
    assert set(breaks(then, now)) == {
        "fit is gone",
        "qiime arc network has lost min_correlation",
        "qiime arc network has its parameters in another order",
        "qiime arc fit has other outputs",
        "qiime arc fit has another default for chains",
        "qiime arc merge now needs more",
    }
