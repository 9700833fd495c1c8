"""Turn an ordinary annotated function into one that the framework can register."""

from collections.abc import Callable
from types import UnionType
from typing import Any, get_args, get_origin

from q2_arc._plugin import compat as _compat


def action(function: Callable[..., Any]) -> Callable[..., Any]:
    """Name the views that the framework is to give and take.

    The framework reads an annotation as the class that an artifact is viewed as,
    so ``X | None`` and ``list[X]`` become ``X``, and ``tuple[X, Y]`` ``(X, Y)``.
    """
    annotations = {
        name: _view(annotation) for name, annotation in function.__annotations__.items()
    }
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
        return _view(get_args(annotation)[0])
    return annotation
