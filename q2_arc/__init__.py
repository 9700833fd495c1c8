"""The ARC model for sparse microbiome tables.

The public names are ``fit``, ``Posterior`` and ``Correlation``. They load on
first use, because every ``qiime`` command imports this package.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from q2_arc._api.fit import fit
    from q2_arc._api.posterior import Posterior
    from q2_arc._results.correlation import Correlation

__version__ = "0.1.0"
__all__ = ["Correlation", "Posterior", "fit"]

_HOMES = {
    "fit": "q2_arc._api.fit",
    "Correlation": "q2_arc._results.correlation",
    "Posterior": "q2_arc._api.posterior",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'q2_arc' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
