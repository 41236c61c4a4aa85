"""A diagram as a system's top."""

import math
import pickle

import pytest
from hypothesis import given, settings
from numpy.polynomial import Polynomial
from spaces import Space

import mdd
from models import rngs


def annotated(rng):
    space = Space(rng)
    for name, radix in space.radices.items():
        shares = [rng.randint(1, 9) for _ in range(radix)]
        space.manager.annotate(name, [share / sum(shares) for share in shares])
    return space


def enumerated(space, function, count, holds=lambda point: True):
    masses, rows = [0.0] * count, space.manager.annotations
    for p in filter(holds, space.points):
        masses[function(p)] += math.prod(rows[name][p[name]] for name in p)
    return pytest.approx([mass / sum(masses) for mass in masses], abs=1e-13)


@given(rngs)
def test_probabilities_match_enumeration(rng):
    space = annotated(rng)
    f, a = space.random()
    system = mdd.System(f)
    count = len(system.scale)
    assert set(system.components) == set(f.support)
    known = {name: rng.randrange(space.radices[name]) for name in f.support if rng.random() < 0.5}
    given_some = enumerated(space, a, count, lambda p: known.items() <= p.items())
    assert list(system.given(known).probabilities()) == given_some
    for own in (system, system.with_order(f.support[::-1]), pickle.loads(pickle.dumps(system))):
        assert list(own.probabilities()) == enumerated(space, a, count)
    assert list(system.given(known).probabilities()) == given_some
    for name, part in list(system.components.items())[:1]:
        both = mdd.System((system.top >= 1) & part.exactly(0))
        assert list(both.probabilities()) == enumerated(
            space, lambda p, name=name: a(p) >= 1 and p[name] == 0, 2
        )


@settings(max_examples=25)
@given(rngs)
def test_analyses_match_those_of_the_truth_table(rng):
    space = annotated(rng)
    f, a = space.random()
    if not f.support:
        return
    system = mdd.System(f)
    parts = list(system.components.values())
    twin = mdd.System(
        mdd.from_function(lambda *row: a(space.points[0] | dict(zip(f.support, row))), parts)
    )
    level = rng.randint(1, f.values[-1])
    assert system.monotonicity().classes == twin.monotonicity().classes
    found, wanted = (
        {frozenset(cut.events.items()) for cut in own.cut_sets(level=level)}
        for own in (system, twin)
    )
    assert found == wanted
    found, wanted = (sorted(own.importance(level=level).table().rows) for own in (system, twin))
    assert found == [pytest.approx(row, abs=1e-12) for row in wanted]


def test_without_annotations_the_structure_is_still_analyzed(tmp_path):
    manager = mdd.Manager()
    a, z = manager.variable("a"), manager.variable("z", 3)
    system = mdd.System(a | (z >= 2))
    assert sorted(tuple(cut.events.items()) for cut in system.cut_sets()) == [
        (("a", 1),),
        (("z", 2),),
    ]
    assert system.monotonicity() and "MDD" in system.to_dot()
    assert not system.diagram().manager.annotations
    with pytest.raises(mdd.Error, match="'a' has no probability"):
        system.probability()
    with pytest.raises(mdd.Error, match="cannot express the diagram gate"):
        mdd.save(system, tmp_path / "model.xml")


def test_a_system_keeps_what_the_manager_had():
    manager = mdd.Manager()
    a, b = manager.variable("a"), manager.variable("b")
    manager.annotate("a", [1e-20, 1.0])
    manager.annotate("b", [0.5, 0.5])
    tree = mdd.FaultTree(~a & b)
    manager.annotate("b", [0.0, 1.0])
    manager.reorder(["b"])
    assert float(tree.probability()) == pytest.approx(5e-21, abs=0)


def test_polynomials_count_only_as_densities():
    wear = mdd.Continuous("wear", pdf=[(0, 0), (1, 2)], thresholds=[0.5])
    assert float(mdd.System(mdd.System(wear).diagram(degree=1)).probability()) == pytest.approx(
        0.75
    )
    manager, t = mdd.Manager(), Polynomial([0, 1], domain=[0, 1], window=[0, 1])
    a = manager.variable("a")
    manager.annotate("a", [mdd.Piecewise([1 - t]), mdd.Piecewise([t])])
    with pytest.raises(mdd.Error, match="'a' overlap"):
        mdd.System(a)


def test_a_large_diagram_is_not_built_again(monkeypatch):
    manager = mdd.Manager()
    xs, ys = ([manager.variable(f"{own}{i}", 3) for i in range(7)] for own in "xy")
    for name in manager.order:
        manager.annotate(name, [0.5, 0.25, 0.25])
    f = mdd.maximum(*(x & y for x, y in zip(xs, ys)))
    monkeypatch.delattr("mdd.compiler.module_cache.Race")
    system = mdd.System(f)
    assert list(system.probabilities()) == pytest.approx(list(f.probabilities().values()))
    assert system.cut_sets(level=1).by_order == {2: 7}
