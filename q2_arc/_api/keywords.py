"""What the functions that take settings as keywords share."""

import difflib
import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_TYPES = {str: "str", int: "int", float: "float", bool: "bool", tuple: "list of str"}


def takes(settings: type) -> Callable[[Function], Function]:
    """Describe the settings where a docstring says ``{settings}``.

    The function also names the nearest match for a misspelt keyword.
    """

    def decorate(function: Function) -> Function:
        known = list(inspect.signature(function).parameters)

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords:
                if name not in known:
                    nearest = difflib.get_close_matches(name, known, n=1)
                    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
                    raise TypeError(f"There is no parameter {name!r}.{hint}")
            return function(*arguments, **keywords)

        declared = {field.name: field for field in fields(settings)}
        entries = "\n".join(_entry(declared[n]) for n in known if n in declared)
        text = inspect.cleandoc(function.__doc__ or "").replace("{settings}", entries)
        checked.__doc__ = _in_order(text, known)
        return cast(Function, checked)

    return decorate


def _in_order(text: str, names: list[str]) -> str:
    """With its parameters as the signature has them, where a new setting comes last."""
    start, heading, rest = text.partition("Parameters\n----------\n")
    section, gap, end = rest.partition("\n\n")
    if not heading:  # Python was told to drop docstrings.
        return text
    entries = re.split(r"\n(?=\S)", section)
    entries.sort(key=lambda entry: names.index(re.split("[ ,]", entry)[0]))
    return start + heading + "\n".join(entries) + gap + end


def _entry(setting: Field) -> str:
    rules = setting.metadata
    allowed = [repr(choice) for choice in rules.get("choices", ())]
    if rules["kind"] is not str or not allowed:
        allowed.insert(0, _TYPES[rules["kind"]])
    lines = textwrap.wrap(rules["description"], 76, break_on_hyphens=False)
    return "\n    ".join([f"{setting.name} : {' or '.join(allowed)}", *lines])
