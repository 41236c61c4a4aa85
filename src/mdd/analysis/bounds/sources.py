"""Independent sources of evidence: belief and plausibility, through the diagram whose edges
are sets of states."""

from __future__ import annotations

from collections.abc import Sequence

from mdd.analysis.bounds.credal import Credal
from mdd.analysis.bounds.extremes import Extreme, at_corner, known_end
from mdd.budget import Budget
from mdd.diagram import arrays
from mdd.kernel import apply
from mdd.kernel.cofactors import certainty
from mdd.kernel.flat import DecisionArray


def extreme(
    flat: DecisionArray,
    credals: Sequence[Credal],
    trends: Sequence[int],
    greatest: bool,
    budget: Budget,
) -> Extreme:
    """Belief is the chance that the module is certainly 1; plausibility, that it is not
    certainly 0. A variable in which it is monotone needs only its least favourable end."""
    ends = [known_end(credal, trend, greatest) for credal, trend in zip(credals, trends)]
    if all(end is not None for end in ends):
        return Extreme(at_corner(flat, [end for end in ends if end is not None]).row)
    focal = [
        (credal if end is None else Credal(end, end)).focal_sets()
        for credal, end in zip(credals, ends)
    ]
    store = budget.store(flat.radices)
    terminals = [store.constant(value != greatest) for value in flat.values]
    function = apply.rebuild(store, flat, range(flat.depth), terminals)
    certain = certainty(store, function, [[states for states, _ in masses] for masses, _ in focal])
    weights = [[mass for _, mass in focal[layer][0]] for layer in certain.positions]
    doubt, sure = arrays.terminal_weights(certain, weights)
    return Extreme(
        (sure, doubt) if greatest else (doubt, sure), all(faithful for _, faithful in focal)
    )
