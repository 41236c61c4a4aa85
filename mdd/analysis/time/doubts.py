"""Reasons not to pass a requirement that the model's own figures meet."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from mdd.analysis.probability.states import probability
from mdd.budget import Budget
from mdd.model.chain import chain_of
from mdd.model.component import Component
from mdd.model.evaluation import Evaluator
from mdd.model.laws import all_laws
from mdd.model.node import Node, changed
from mdd.model.quantity import DEVIATES, Expression, Quantity, formula, subexpressions, unnamed
from mdd.model.weights import expressions_of
from mdd.query import Query

_LARGE = 0.1  # from this probability on, splitting it among causes loses a percent or more
_TRIALS = 8192  # stratified, they find the mean of a squared error factor of 10 within a third
_STANDARD_ERRORS = 3


class Gain(NamedTuple):
    """Factors on the unavailability, and on how often the top occurs."""

    unavailability: float = 1.0
    rate: float = 1.0


def with_rates_split(query: Query, time: float) -> Query | None:
    """Open-PSA splits a member's probability among its common causes, which understates a large
    one: the causes' union never reaches 1. This splits the rate. None if nothing is large."""
    evaluate, replacements = Evaluator(time), dict[Node, Node]()
    for leaf in query.leaves:
        is_cause = leaf.name.startswith("[") and leaf.name.endswith("]")
        match leaf.probabilities:
            case (None, Expression(operation="mul", arguments=(share, total))) if is_cause:
                whole = unnamed(total)
                law = all_laws().get(whole.operation) if isinstance(whole, Expression) else None
                if isinstance(whole, Expression) and law and law.has_rate:
                    rate, *others = whole.arguments
                    split = law.expression(formula("mul", share, rate), *others)
                    if evaluate(whole) >= _LARGE:
                        replacements[leaf] = changed(leaf, probabilities=(None, split))
    return query.replacing(replacements) if replacements else None


def gain_by_uncertainty(
    query: Query, level: int, time: float, point: float | None, budget: Budget
) -> Gain:
    """About the most by which the mean of P exceeds its value `point` at the parameters' means.
    Components that share an uncertain parameter are bad together, which raises an AND, and so are
    the moves of one chain. An uncertain repair rate lengthens the spells, but adds none."""
    distinct = {leaf.probabilities: leaf for leaf in query.leaves}.values()
    often = _share_a_deviate(query.leaves) or any(map(_is_uncertain_chain, distinct))
    if not (often or any(map(_has_uncertain_repair, distinct))):
        return Gain()
    if point is None:
        point = probability(query, level, time, budget).upper
    if not point:
        return Gain()
    from mdd.analysis.simulation import simulate

    (spread,) = simulate(
        query,
        level,
        [time],
        budget,
        trials=_TRIALS,
        seed=0,
        sampling="latin",
        importance=False,
        workers=1,
        executor=None,
    )
    margin = _STANDARD_ERRORS * spread.standard_error
    gain = (spread.mean + margin) / point if spread.mean > point else 1.0
    return Gain(gain, gain if often else 1.0)


def _is_uncertain(values: Iterable[Quantity | None]) -> bool:
    return any(part.operation in DEVIATES for part in subexpressions(values))


def _is_uncertain_chain(leaf: Component) -> bool:
    is_chain = len(leaf.levels) > 2 and chain_of(leaf.probabilities) is not None
    return is_chain and _is_uncertain(leaf.probabilities)


def _has_uncertain_repair(leaf: Component) -> bool:
    """Or anything else that is uncertain in a law, but for its failure rate."""
    if chain_of(leaf.probabilities) is not None:
        return _is_uncertain(leaf.probabilities)
    laws = (part for part in expressions_of([leaf]) if part.operation in all_laws())
    return any(_is_uncertain(law.arguments[1:]) for law in laws)


def _share_a_deviate(leaves: list[Component]) -> bool:
    seen: set[object] = set()
    for leaf in leaves:
        own = {
            id(part if part.distribution is None else part.distribution)
            for part in expressions_of([leaf])
            if part.operation in DEVIATES
        }
        if not seen.isdisjoint(own):
            return True
        seen |= own
    return False
