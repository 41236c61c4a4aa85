"""Reasons not to pass a requirement that the model's own figures meet."""

from __future__ import annotations

from mdd.analysis.probability.states import probability
from mdd.budget import Budget
from mdd.model.component import Component
from mdd.model.evaluation import Evaluator
from mdd.model.laws import all_laws
from mdd.model.node import Node, changed
from mdd.model.quantity import DEVIATES, Expression, formula, unnamed
from mdd.model.weights import expressions_of
from mdd.query import Query

_LARGE = 0.1  # from this probability on, splitting it among causes loses a percent or more
_TRIALS = 8192  # stratified, they find the mean of a squared error factor of 10 within a third
_STANDARD_ERRORS = 3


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


def gain_by_shared_uncertainty(
    query: Query, level: int, time: float, point: float | None, budget: Budget
) -> float:
    """About the most by which the mean of P exceeds its value `point` at the parameters' means.
    Components that share an uncertain parameter are bad together, which raises an AND."""
    if not _share_a_deviate(query.leaves):
        return 1.0
    if point is None:
        point = probability(query, level, time, budget).upper
    if not point:
        return 1.0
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
    return (spread.mean + margin) / point if spread.mean > point else 1.0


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
