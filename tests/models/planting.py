"""Faults planted in the source of an update, which its own test must catch.

A faulty update runs as plain Python around the compiled numerics, so nothing wrong
is ever compiled or cached. The sound one is tried that way too, as the control.
"""

import ast
import inspect
import sys
import textwrap
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

import pytest


@dataclass(frozen=True)
class Fault:
    """``function`` with ``wrong`` in place of ``right``, as `ast.unparse` writes it."""

    function: Any
    right: str
    wrong: str
    options: str | None = None

    def __str__(self):
        return f"{self.function.__name__}: {self.wrong}"

    def planted(self):
        function = getattr(self.function, "py_func", self.function)
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
        tree.body[0].decorator_list = []
        source, made = ast.unparse(tree), {}
        if source.count(self.right) != 1:
            raise LookupError(f"{self.right!r} is not once in:\n{source}")
        exec(source.replace(self.right, self.wrong), function.__globals__, made)
        return made[function.__name__]


@contextmanager
def interpreted(fault=None):
    """Run the model's kernels as Python, with the fault if one is given."""
    faulty = fault and fault.planted()
    modules = [
        m for name, m in sys.modules.items() if name.startswith("q2_arc._models.")
    ]
    classes = {c for m in modules for c in vars(m).values() if inspect.isclass(c)}
    with ExitStack() as stack:
        for owner in (*modules, *classes):
            for name, value in list(vars(owner).items()):
                if fault and value is fault.function:
                    stack.enter_context(patch.object(owner, name, faulty))
                elif inspect.ismodule(owner) and _is_model_kernel(value):
                    stack.enter_context(patch.object(owner, name, value.py_func))
        yield


def _is_model_kernel(value):
    return hasattr(value, "py_func") and value.__module__.startswith("q2_arc._models.")


@dataclass(frozen=True)
class Trial:
    options: str
    compiled: bool = False
    fault: Fault | None = None

    def __str__(self):
        how = self.fault or ("compiled" if self.compiled else "interpreted")
        return f"{self.options}, {how}"

    @contextmanager
    def running(self):
        """The assertions within must hold, or with a fault, one of them must fail."""
        with ExitStack() as stack:
            if not self.compiled:
                stack.enter_context(interpreted(self.fault))
            if self.fault:
                stack.enter_context(pytest.raises(AssertionError))
            yield


def trials(options, *faults, compiled=True):
    """Run a test with each of the options, then with each fault under the last.

    A test that looks inside a kernel is not ``compiled``; test_sweeps.py shows
    that the compiled code does what the interpreted does.
    """
    faults = [replace(fault, options=fault.options or options[-1]) for fault in faults]
    controls = [fault.options for fault in faults] if compiled else options
    cases = [Trial(words, compiled=True) for words in options if compiled]
    cases += [Trial(words) for words in dict.fromkeys(controls)]
    cases += [Trial(fault.options, fault=fault) for fault in faults]
    return pytest.mark.parametrize("trial", cases, ids=str)
