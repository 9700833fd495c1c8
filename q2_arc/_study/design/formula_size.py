"""Bound what a formula expands to, without expanding it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_MOST_TERMS = 2048
# Each of a term's factors doubles the work of building its columns.
_MOST_FACTORS = 16
# Products are formed before their repeats are removed.
_MOST_PRODUCTS = 50_000
_PRECEDENCE = {"(": 0, "+": 1, "-": 1, "*": 2, "/": 2, ":": 3}


class _Size(NamedTuple):
    """Upper bounds on the terms and on one term's factors, and the names in them."""

    terms: int
    factors: int
    names: frozenset[str]


def check_size(tokens: Sequence[str], powers: Mapping[str, int]) -> None:
    """Raise ``OverflowError`` with the cause if the formula is too large to expand.

    ``tokens`` are operators, brackets, ``**2``, ``**3``, ``1`` and the names in
    ``powers``, in an order that makes a formula.
    """
    sizes: list[_Size] = []
    waiting: list[str] = []

    def push(terms: int, factors: int, names: frozenset[str], products: int) -> None:
        terms = min(terms, 2 ** len(names))
        factors = min(factors, sum(powers[name] for name in names))
        if terms > max(_MOST_TERMS, len(powers) + 1) or products > _MOST_PRODUCTS:
            raise OverflowError(f"It multiplies out to over {_MOST_TERMS:,} terms.")
        if factors > _MOST_FACTORS:
            raise OverflowError(f"It multiplies over {_MOST_FACTORS} factors together.")
        sizes.append(_Size(terms, factors, names))

    def apply(operator: str) -> None:
        right, left = sizes.pop(), sizes.pop()
        both, products = left.terms + right.terms, left.terms * right.terms
        names = left.names | right.names
        if operator in "+-":
            push(both, max(left.factors, right.factors), names, 0)
        elif operator == "/":
            push(both, sum(powers[n] for n in left.names) + right.factors, names, 0)
        else:
            terms = products + (both if operator == "*" else 0)
            push(terms, left.factors + right.factors, names, products)

    for token in ["(", *tokens, ")"]:
        if token == "(":
            waiting.append(token)
        elif token == ")":
            while (operator := waiting.pop()) != "(":
                apply(operator)
        elif token in _PRECEDENCE:
            while _PRECEDENCE[waiting[-1]] >= _PRECEDENCE[token]:
                apply(waiting.pop())
            waiting.append(token)
        elif token.startswith("**"):
            base, order = sizes.pop(), int(token[2:])
            terms = sum(math.comb(base.terms, k + 1) for k in range(order))
            push(terms, order * base.factors, base.names, base.terms**order)
        else:
            push(1, powers.get(token, 0), frozenset({token} & powers.keys()), 0)
