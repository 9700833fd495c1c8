"""How a stored format grows: its own version, and a migration from each older one.

To change a format, append a migration to its `Format`. That raises the version
that is written, and every older file passes through the new step as it is read.
"""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

# What a file says of itself, such as its settings: plain values by name.
Description = dict[str, Any]


@dataclass(frozen=True)
class Format:
    """A format's name, and its migrations in order.

    The first migration turns a description of version 1 into one of version 2,
    and so on. It spells out the values that held when the file was written, and
    never reads today's defaults, which may change.
    """

    name: str
    migrations: tuple[Callable[[Description], Description], ...] = ()

    @property
    def version(self) -> int:
        """The version that is written."""
        return len(self.migrations) + 1

    def check(self, version: Any) -> None:
        """Refuse a stored version that is not one, or is newer than ours."""
        whole = isinstance(version, Integral) and not isinstance(version, bool)
        if not whole or version < 1:
            raise ValueError(f"This {self.name} does not state a format version.")
        if version > self.version:
            raise ValueError(
                f"This {self.name} has format version {version}, and this q2-arc "
                f"reads up to version {self.version}. Upgrade q2-arc to open it."
            )

    def migrate(self, description: Description, version: Any) -> Description:
        """A description stored in ``version``, as the current version would have it."""
        self.check(version)
        for migration in self.migrations[version - 1 :]:
            description = migration(description)
        return description
