"""Make ``qiime2`` and its submodules other names for ``rachis`` and its own.

The conda distribution has such an alias and PyPI's ``rachis`` does not.
``build_venv.sh`` installs this file as the module ``qiime2``.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec

import rachis


class Alias:
    """A finder and loader that gives ``rachis.x`` when asked for ``qiime2.x``."""

    def find_spec(self, name, path=None, target=None):
        return ModuleSpec(name, self) if name.startswith("qiime2.") else None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        name = module.__name__
        sys.modules[name] = import_module("rachis" + name.removeprefix("qiime2"))


sys.meta_path.insert(0, Alias())
sys.modules["qiime2"] = rachis
