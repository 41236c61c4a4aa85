"""Make small models hard, so that the routes for hard ones can be checked by enumeration."""

from contextlib import contextmanager

import pytest

from mdd.compiler.race import Race
from mdd.errors import OutOfSteps
from mdd.graph import AUTOMATON, SUM, TABLE
from mdd.solvers import schedule
from mdd.solvers.parts import Parts
from mdd.solvers.pruning import bounds


@contextmanager
def without_diagrams(elimination=True, pruning=True, loss=None):
    """No module of several gates, or with a sum or a table, gets a diagram under a step limit.
    With a `loss`, pruning makes one pass at that share, and nothing comes after it."""
    run = Race.run

    def stalling(race, budget, step_limit=None):
        shape = race._shape
        hard = len(shape.gates) > 1 or shape.kinds[-1] in (SUM, TABLE, AUTOMATON)
        if hard and (step_limit is not None or loss is not None):
            raise OutOfSteps("too hard")
        return run(race, budget, step_limit)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Race, "run", stalling)
        if not elimination:
            patch.setattr(Parts, "plan_elimination", lambda *_: {})
        if not pruning:
            patch.setattr(schedule.Search, "prune", lambda *_: None)
        if loss is not None:
            patch.setattr(bounds, "_FIRST_SHARE", loss)
            patch.setattr(bounds, "_LEAST_SHARE", loss)
        yield


def roughly(rng):
    return without_diagrams(elimination=False, loss=rng.choice([0.5, 0.1, 0.01, 1e-4]))
