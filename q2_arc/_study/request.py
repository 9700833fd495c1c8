"""Which metadata columns the settings ask for, and what for."""

from dataclasses import dataclass

import pandas as pd

from q2_arc._settings import Settings
from q2_arc._study.design.formula import Formula, parse_formula
from q2_arc._study.design.variables import Source
from q2_arc._study.messages import listing
from q2_arc._study.metadata import find_column, labels, tidy
from q2_arc._study.units.columns import find_unit_columns

_USERS = (
    "formula",
    "occurrence_formula",
    "basis_columns",
    "subject_column",
    "load_column",
    "random_effects",
    "time_column",
)


@dataclass(frozen=True)
class Request:
    """Each layer's formula, and the other columns, under the metadata's names."""

    formulas: dict[str, Formula]
    basis_columns: tuple[str, ...]
    subject_columns: tuple[str, ...]
    load_column: str | None
    random_effects: tuple[tuple[str, ...], ...]
    time_column: str | None = None

    @property
    def sources(self) -> list[Source]:
        both = (s for formula in self.formulas.values() for s in formula.sources)
        return list(dict.fromkeys(both))

    @property
    def needed_columns(self) -> list[str]:
        """The columns that may not be blank."""
        names = [source.column for source in self.sources] + list(self.basis_columns)
        groups = [name for columns in self.random_effects for name in columns]
        times = [self.time_column] if self.time_column else []
        return [*names, *self.subject_columns, *groups, *times]


def read_request(settings: Settings, metadata: pd.DataFrame | None) -> Request:
    """Find the columns that ``settings`` name, and refuse what cannot work."""
    _check_use(settings, metadata)
    columns = [] if metadata is None else list(metadata.columns)

    def formula(parameter: str) -> Formula:
        text = getattr(settings, parameter)
        return parse_formula("1" if text is None else text, columns, parameter)

    def column(parameter: str) -> str | None:
        name = getattr(settings, parameter, None)
        return None if name is None else find_column(name, columns, parameter)

    subject = settings.subject_column
    own = settings.occurrence_formula is not None
    request = Request(
        {
            "abundance": formula("formula"),
            "occurrence": formula("occurrence_formula" if own else "formula"),
        },
        tuple(
            find_column(name, columns, "basis_columns")
            for name in settings.basis_columns or ()
        ),
        ()
        if subject is None
        else find_unit_columns(subject, columns, "subject_column"),
        column("load_column"),
        tuple(
            find_unit_columns(name, columns, "random_effects")
            for name in settings.random_effects or ()
        ),
        column("time_column"),
    )
    if len(set(request.basis_columns)) < len(request.basis_columns):
        raise ValueError("basis_columns names a column twice. Name each once.")
    if settings.geographic and len(request.basis_columns) < 2:
        raise ValueError(
            "geographic needs basis_columns to start with two columns: latitude, "
            "then longitude."
        )
    if request.subject_columns in [(source.column,) for source in request.sources]:
        raise ValueError(
            f"{request.subject_columns[0]!r} is both the subject_column and a "
            "covariate, so each subject would get two baselines. Use it in one place."
        )
    for source in request.sources:
        if (source.column,) in request.random_effects:
            raise ValueError(
                f"{source.column!r} is both in random_effects and a covariate, so each "
                "group would get two baselines. Use it in one place."
            )
    return request


def _check_use(settings: Settings, metadata: pd.DataFrame | None) -> None:
    given = [name for name in _USERS if getattr(settings, name, None) is not None]
    if metadata is None:
        for name in (*given, "reference_levels"):
            value = getattr(settings, name)
            if value is not None and tidy(value).lstrip("~ ") != "1":
                raise ValueError(
                    f"{name} names metadata columns, so give metadata too."
                )
    elif not given:
        usable = [c for c in metadata if len(set(labels(metadata[c])) - {""}) > 1]
        raise ValueError(
            "Metadata was given, but no parameter uses it. Name its columns in "
            "formula, basis_columns, subject_column, random_effects or load_column, or "
            f"leave the metadata out. Usable columns: {listing(usable, 40) or 'none'}."
        )
