"""Parse a formula without evaluating anything that a user wrote.

Each column or transform is replaced by a made-up name, ``v0``, ``v1`` and so on.
Formulaic sees only these names and operators. It expands the terms and chooses
the contrasts.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

import formulaic
import pandas as pd

from q2_arc._study.design.formula_size import check_size
from q2_arc._study.design.variables import TRANSFORMS, Source
from q2_arc._study.messages import listing, nearest
from q2_arc._study.metadata import tidy

_FUNCTIONS = (*TRANSFORMS, "poly", "I")
_OPERATORS = r"[-+*:/^(),|~]"
_END_OF_NAME = re.compile(r"\s*(?:$|[-+*:/^),|~])")
_DEGREE = {"poly": r",\s*(?:degree\s*=\s*)?([1-5])", "I": r"(?:\*\*|\^)\s*([1-5])"}
_CURVE = "For a curve in x write poly(x, 2) or x + I(x**2)."
_RESPONSE = "The table is the response: write only what follows '~'."
_ALLOWED = (
    "A formula may hold only metadata columns, the operators + - * : / and "
    "brackets, and C(x), log(x), log2(x), log10(x), log1p(x), sqrt(x), center(x), "
    "scale(x), poly(x, 2) and I(x**2)."
)

#: One column of a design: sources with a level's position, or None for a number.
#: A power repeats its source.
Product = tuple[tuple[Source, int | None], ...]


@dataclass(frozen=True)
class Formula:
    """The terms of a formula, and the source and power behind each made-up name."""

    terms: formulaic.Formula
    names: dict[str, tuple[Source, int]]

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(source for source, _ in self.names.values()))

    @property
    def curved(self) -> set[Source]:
        """The sources that are raised to a power."""
        return {source for source, power in self.names.values() if power > 1}

    def least_columns(self, levels: Mapping[Source, int]) -> int:
        """A bound on the design's width, known without building it."""
        width = {n: max(levels[s] - 1, 1) for n, (s, _) in self.names.items()}
        groups = {n: max(levels[s], 1) for n, (s, _) in self.names.items()}
        terms = [[factor.expr for factor in term.factors] for term in self.terms]
        # A term spans every combination of its levels, whichever others are there.
        return max(
            sum(math.prod(width.get(name, 1) for name in term) for term in terms),
            *(math.prod(groups.get(name, 1) for name in term) for term in terms),
        )

    def products(self, levels: Mapping[Source, int]) -> list[Product]:
        """The design's columns, lowest order first, after the empty product.

        ``levels`` gives each source's number of levels, or 0 for a number. The
        first level is the reference.
        """
        if not self.names:
            return [()]
        example = {
            name: pd.Categorical([0], range(levels[source]))
            if levels[source]
            else [0.0]
            for name, (source, _) in self.names.items()
        }
        matrix = self.terms.get_model_matrix(pd.DataFrame(example), context={})
        products = [
            tuple(
                (self.names[name][0], int(level) if level else None)
                for name, level in re.findall(r"(v\d+)(?:\[(?:T\.)?(\d+)\])?", column)
                for _ in range(self.names[name][1])
            )
            for column in matrix.columns
        ]
        return sorted(products, key=len)


def parse_formula(text: str, columns: Sequence[str], parameter: str) -> Formula:
    """Parse ``text``, the value of ``parameter``, for metadata with ``columns``."""
    reader = _Reader(text, columns, parameter)
    tokens = reader.tokens()
    text = " ".join(["1", "+", *tokens])
    try:
        check_size(
            re.findall(r"\*\*\d|\w+|\S", text.replace("** ", "**")),
            {name: power for name, (_, power) in reader.names.items()},
        )
        terms = formulaic.Formula(text)
    except OverflowError as error:
        reader.fail(
            f"{error} Join columns with '+', and use '*' or ':' only for the few "
            "interactions that you need."
        )
    except (formulaic.errors.FormulaicError, IndexError, ValueError):
        reader.fail("Check that each operator stands between two terms.")
    used = {factor.expr for term in terms for factor in term.factors}
    if "1" not in used:
        reader.fail("The model needs its intercept: remove '- 1'.")
    lost = [s.column for name, (s, _) in reader.names.items() if name not in used]
    if lost:
        reader.fail(
            f"'-' takes {listing(lost)} out of the model. Join columns with '+'."
        )
    return Formula(terms, reader.names)


class _Reader:
    """Splits a formula into operators and made-up names."""

    def __init__(self, text: str, columns: Sequence[str], parameter: str) -> None:
        self.text, self.columns, self.parameter = text, columns, parameter
        self.rest = tidy(text).removeprefix("~").lstrip()
        self.names: dict[str, tuple[Source, int]] = {}

    def fail(self, advice: str) -> NoReturn:
        raise ValueError(f"Cannot use {self.parameter} {self.text!r}. {advice}")

    def take(self, pattern: str) -> re.Match[str] | None:
        """Consume ``pattern`` if it comes next."""
        match = re.match(pattern, self.rest)
        if match:
            self.rest = self.rest[match.end() :].lstrip()
        return match

    def tokens(self) -> list[str]:
        """Read the whole formula: operands with an operator between each two."""
        if not self.rest:
            self.fail("It is empty. Name a column, or write 1 for no covariates.")
        tokens: list[str] = []
        while True:
            while not self.bare_column() and self.take(r"\("):
                tokens.append("(")
            tokens.append(self.operand())
            while closing := self.take(r"\)(\s*(?:\*\*|\^)\s*[23]\b)?"):
                if closing[1] and tokens[-2:-1] == ["("]:
                    self.fail(_CURVE)
                tokens.append(f") ** {closing[0][-1]}" if closing[1] else ")")
            if tokens[-1] == ")" and tokens[-3:-2] != ["("] and self.take(r"\*\*|\^"):
                self.fail(
                    "Terms in brackets can be raised only to the power 2 or 3, which "
                    "gives their interactions up to that order."
                )
            if not self.rest:
                break
            tokens.append(self.operator())
        if tokens.count("(") != sum(token.startswith(")") for token in tokens):
            self.fail("Its brackets do not match.")
        return tokens

    def operator(self) -> str:
        if self.take(r"\*\*|\^"):
            self.fail(_CURVE)
        if self.take(r"\|"):
            self.fail("For a random intercept use subject_column or random_effects.")
        if self.take("~"):
            self.fail(_RESPONSE)
        if self.take(","):
            self.fail("Join columns with '+', not with commas.")
        operator = self.take("[-+*:/]")
        if not operator:
            self.fail(f"An operator such as '+' must come before {self.rest!r}.")
        return operator[0]

    def operand(self) -> str:
        if self.take(r"(?:0|-\s*1)\s*(?:$|\+)"):
            self.fail("The model needs its intercept: remove '0' or '- 1'.")
        if self.take(r"1\s*(?=$|[+|])"):
            return "1"
        call = None if self.bare_column() else self.take(r"([\w.]+)\s*\(")
        if not call:
            return self.name(Source(self.column()))
        function = re.sub(r"^np\.", "", call[1])
        if function not in _FUNCTIONS:
            self.fail(f"{call[1]!r} is not an allowed function. {_ALLOWED}")
        column = self.column()
        degree = self.take(_DEGREE[function]) if function in _DEGREE else None
        if not self.take(r"\)") or (function in _DEGREE and not degree):
            self.fail(_ALLOWED + " Choose reference levels with reference_levels.")
        if not degree:
            return self.name(Source(column, function))
        top = int(degree[1])
        powers = range(1 if function == "poly" else top, top + 1)
        return f"({' + '.join(self.name(Source(column), k) for k in powers)})"

    def bare_column(self) -> str:
        """The longest column name that comes next, or ''."""
        names = [
            name
            for name in self.columns
            if self.rest.startswith(name) and _END_OF_NAME.match(self.rest, len(name))
        ]
        return max(names, key=len, default="")

    def column(self) -> str:
        name = self.bare_column()
        parts = [part.strip() for part in re.split(_OPERATORS, name)]
        if len(parts) > 1 and all(part in self.columns for part in parts):
            self.fail(
                f"{name!r} could be one column or several. Put each column's name "
                f"in backticks, as in `{name}`."
            )
        if name:
            self.take(re.escape(name))
            return name
        quoted = self.take("`([^`]*)`")
        if quoted and tidy(quoted[1]) in self.columns:
            return tidy(quoted[1])
        written = quoted[1] if quoted else re.split(r"[+*:/^,|~)]| -", self.rest)[0]
        if not written.strip():
            self.fail("Check that each operator stands between two terms.")
        if self.rest.removeprefix(written).startswith("~"):
            self.fail(_RESPONSE)
        if not quoted and re.search(r"\w\(|[{}\[\]]", written):
            self.fail(_ALLOWED)
        self.fail(
            f"The metadata has no column {written.strip()!r}. "
            + (nearest(written.strip(), self.columns) if self.columns else "")
        )

    def name(self, source: Source, power: int = 1) -> str:
        for name, meaning in self.names.items():
            if meaning == (source, power):
                return name
        name = f"v{len(self.names)}"
        self.names[name] = source, power
        return name
