"""Whether two quantities are defined alike, and how to say what one is."""

from __future__ import annotations

import pickle
from collections.abc import Hashable, Iterable, Sequence

from mdd.model.quantity import (
    CHAIN_STATE,
    TIME,
    Expression,
    Fuzzy,
    Interval,
    Quantity,
    subexpressions,
)

_LONGEST_TEXT = 120  # characters; shared parts would else make it grow exponentially

Values = Sequence[Quantity | None]


class Formulas:
    """Numbers each expression by its form twice: with a parameter as its name, and as its value."""

    def __init__(self, quantities: Iterable[Quantity | None]) -> None:
        self._forms: dict[Hashable, int] = {}
        self._by_name: dict[Expression, Hashable] = {}
        self._by_value: dict[Expression, Hashable] = {}
        self._texts: dict[Expression, str] = {}
        for own in subexpressions(quantities):
            if own.operation == "parameter":
                self._by_name[own] = own.name
                self._by_value[own] = _forms(own.arguments, self._by_value)[0]
                self._texts[own] = str(own.name)
                continue
            for known in (self._by_name, self._by_value):
                form = own.operation, _forms(own.arguments, known), _data(own.distribution)
                known[own] = (self._forms.setdefault(form, len(self._forms)),)
            self._texts[own] = self._written(own)

    def differ(self, old: Values, new: Values) -> bool:
        """Not if a parameter was only renamed, or only has another value."""
        return all(_forms(old, own) != _forms(new, own) for own in (self._by_name, self._by_value))

    def text(self, values: Values) -> str:
        if len(values) == 2 and values[0] is None:
            values = values[1:]
        texts = [self._text(value) for value in values]
        is_chain = all(isinstance(v, Expression) and v.operation == CHAIN_STATE for v in values)
        return texts[0] if is_chain else ", ".join(texts)

    def _written(self, own: Expression) -> str:
        if own is TIME:
            return "t"
        if own.operation == CHAIN_STATE:
            return self._text(own.arguments[0])
        text = f"{own.operation}({', '.join(map(self._text, own.arguments))})"
        return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "..."

    def _text(self, value: Quantity | None) -> str:
        if isinstance(value, Expression):
            return self._texts[value]
        if isinstance(value, Interval):
            nominal = "" if value.nominal is None else f"{value.nominal} in "
            return f"{nominal}[{value.lower}, {value.upper}]"
        if isinstance(value, Fuzzy):
            return f"fuzzy{value.corners}"
        return "-" if value is None else str(value)


def _forms(values: Values, known: dict[Expression, Hashable]) -> tuple[Hashable, ...]:
    return tuple(known[value] if isinstance(value, Expression) else value for value in values)


def _data(distribution: object) -> Hashable:
    """A chain is equal to its like. One of scipy's is known by its family and arguments."""
    if distribution is None or isinstance(distribution, tuple):
        return distribution
    if hasattr(distribution, "dist") and hasattr(distribution, "kwds"):
        frozen = vars(distribution)
        return frozen["dist"].name, repr(frozen["args"]), repr(sorted(frozen["kwds"].items()))
    try:
        return pickle.dumps(distribution)
    except (pickle.PicklingError, AttributeError, TypeError):
        return id(distribution)
