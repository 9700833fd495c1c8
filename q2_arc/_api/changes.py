"""The public face of what changed."""

from os import PathLike
from pathlib import Path

import pandas as pd

from q2_arc._io.changes import read_changes, write_changes
from q2_arc._records import changes


class Changes:
    """Which features went up or down with each term of a formula.

    With ``other_tables``, both frames end with each feature's ``table``.
    """

    def __init__(self, record: changes.Changes, /) -> None:
        self._record = record

    def __repr__(self) -> str:
        study = self._record.study
        return (
            f"<Changes of {len(study.feature_ids)} features in "
            f"{len(study.sample_ids)} samples, by {self._record.settings.formula!r}>"
        )

    @property
    def fold_changes(self) -> pd.DataFrame:
        """Each feature's log₂ fold changes, as `Posterior.fold_changes` gives them."""
        return self._record.fold_changes.copy()

    @property
    def tests(self) -> pd.DataFrame:
        """``TERM:p`` and ``TERM:q`` for each term as a whole, such as ``diet:age``."""
        return self._record.tests.copy()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was dropped, and where a result means less than it seems to."""
        return self._record.warnings

    def save(self, path: str | PathLike[str]) -> None:
        """Write a folder, the one inside an ``ArcChanges`` artifact.

        Parameters
        ----------
        path : str or Path
            The folder. Changes that are there are replaced once the new ones are
            complete, and other files are left alone.

        Examples
        --------
        >>> changes = q2_arc.differential_abundance(table, covariates, formula="x1")
        >>> changes.save("changes")
        """
        write_changes(self._record, path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Changes":
        """Read a folder that `save` wrote, or that was exported from an artifact.

        Parameters
        ----------
        path : str or Path
            The folder.

        Returns
        -------
        Changes
            As they were saved.

        Examples
        --------
        >>> q2_arc.differential_abundance(table, covariates, formula="x1").save("x1")
        >>> q2_arc.Changes.load("x1")
        <Changes of 12 features in 80 samples, by 'x1'>
        """
        return cls(read_changes(Path(path)))
