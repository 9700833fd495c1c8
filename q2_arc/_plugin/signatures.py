"""Turn an ordinary annotated function into one that the framework can register."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from types import UnionType
from typing import Any, get_args, get_origin

from q2_arc._plugin import compat as _compat
from q2_arc._settings import Settings


def action(function: Callable[..., Any]) -> Callable[..., Any]:
    """Spell ``**parameters`` out as the fields of ``Settings``, and name views.

    The framework reads an annotation as the class that an artifact is viewed as,
    so ``X | None`` and ``list[X]`` become ``X``, and ``tuple[X, Y]`` ``(X, Y)``.
    """
    annotations = {
        name: _view(annotation) for name, annotation in function.__annotations__.items()
    }
    if annotations.pop("parameters", None):
        function = _with_settings(function)
        annotations |= {f.name: f.metadata["kind"] for f in fields(Settings)}
    if "random_seed" in annotations:
        annotations["random_seed"] = _compat.Seed
    if "ctx" in annotations:
        annotations = annotations | {"ctx": _compat.Context} if _compat.Context else {}
    function.__annotations__ = annotations
    return function


def _view(annotation: Any) -> Any:
    if get_origin(annotation) is tuple:
        return get_args(annotation)
    if get_origin(annotation) in (UnionType, list):
        return get_args(annotation)[0]
    return annotation


def _with_settings(function: Callable[..., Any]) -> Callable[..., Any]:
    """``function`` with a real argument for each setting.

    It is compiled, as a dataclass's ``__init__`` is, because frameworks before
    2026.4 mishandle a ``__signature__``.
    """
    *own, _ = inspect.signature(function).parameters
    names = [*own, *(field.name for field in fields(Settings))]
    keywords = ", ".join(f"{name}={name}" for name in names)
    spelt = eval(f"lambda {', '.join(names)}: call({keywords})", {"call": function})
    spelt.__defaults__ = (
        *(function.__defaults__ or ()),
        *(field.default for field in fields(Settings)),
    )
    for attribute in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(spelt, attribute, getattr(function, attribute))
    return spelt
