"""The probability of a binary module without its diagram: sum its variables out in turn.

A diagram follows one line through the variables. Summing out follows a tree, and so costs
2 to the power of the module's treewidth, which for some models is far less. Every number is
a sum of products of probabilities: nothing cancels, and nothing is cut off.
"""

from __future__ import annotations

from collections.abc import Sequence

from mdd.budget import Budget
from mdd.compiler.elimination.contraction import contract
from mdd.compiler.elimination.network import network
from mdd.compiler.elimination.plan import plan
from mdd.compiler.shape import Shape


def eliminate(
    shape: Shape, weights: Sequence[Sequence[float]], budget: Budget, seed: int = 0
) -> list[float]:
    """P(0) and P(1) of the root. OutOfSteps if no way is found that is cheap enough."""
    factors = network(shape, weights, budget, seed)
    return contract(factors, plan([f.indices for f in factors], shape.root, budget, seed), budget)
