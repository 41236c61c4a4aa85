import math

import numpy as np
import pytest
from hypothesis import given

import mdd
import models
import oracle
from oracle import close


@given(models.rngs)
def test_state_probabilities_match_enumeration(rng):
    for top in (models.system(rng), models.tree(rng)):
        system = mdd.System(top)
        expected = oracle.distribution(top, len(system.scale))
        assert list(system.probabilities()) == close(expected)
        assert float(system.probability(level=1)) == close(sum(expected[1:]))
        ordered = system.with_order(rng.sample(list(system.components), len(system.components)))
        assert list(ordered.probabilities()) == close(expected)
        assert system.diagram().probabilities() == close(
            {k: p for k, p in enumerate(expected) if p}
        )


@given(models.rngs)
def test_dependence_and_evidence_match_enumeration(rng):
    top, groups = models.dependent(rng)
    system = mdd.System(top, exclusive=groups)
    assert list(system.probabilities()) == close(
        oracle.distribution(top, len(system.scale), groups)
    )
    nodes = rng.sample([*oracle.leaves(top), *top.inputs], 2)
    evidence = {node: rng.choice(node.possible_levels) for node in nodes}
    expected = oracle.distribution(
        top,
        len(system.scale),
        groups,
        lambda s: all(oracle.level(n, s) == k for n, k in evidence.items()),
    )
    if expected is None:
        with pytest.raises(mdd.Error, match="impossible evidence"):
            system.given(evidence).probabilities()
    else:
        assert list(system.given(evidence).probabilities()) == close(expected)


@given(models.rngs)
def test_components_given_the_system_state_match_enumeration(rng):
    top, groups = models.dependent(rng)
    worlds = [(states, weight) for states, weight in oracle.worlds(top, groups) if weight]
    level = oracle.level(top, rng.choice(worlds)[0])
    there = [(states, weight) for states, weight in worlds if oracle.level(top, states) == level]
    posterior = mdd.System(top, exclusive=groups).posterior(level=level)
    assert set(posterior.components) == {component.name for component in oracle.leaves(top)}
    for component in oracle.leaves(top):
        masses = [
            sum(w for s, w in there if s[component.name] == k) for k in range(len(component.levels))
        ]
        assert posterior[component.name] == close([mass / sum(masses) for mass in masses])


def test_the_interface_examples():
    a, b, c = (mdd.Event(name, 1e-3) for name in "abc")
    tree = mdd.FaultTree(a & b | ~a & c)
    assert (float(tree.probability()), tree.probability().kind) == (close(1e-3), "exact")
    assert tree.cut_sets().count == 2
    pump = mdd.Component("pump", [0.7, 0.2, 0.1])
    valve = mdd.Component("valve", [0.95, 0.05], levels=[0, 2])
    assert mdd.System(mdd.maximum(pump, valve)).probabilities()[2] == close(0.145)


def test_a_tiny_probability_is_not_lost_beside_1():
    a, b = mdd.Event("a", 1e-9), mdd.Event("b", 1e-9)
    assert mdd.FaultTree(~(a & b)).probabilities()[0] == close(1e-18)
    worn = mdd.FaultTree(mdd.Event("c", mdd.exponential(1.0)))
    assert worn.probabilities(time=50)[0] == close(math.exp(-50))
    assert worn.probabilities(time=1e-20)[1] == close(1e-20)


def test_capacity_against_demand_and_expected_performance():
    pumps = [mdd.Component(name, [0.9, 0.1], performance=[0.1, 0.0]) for name in "abc"]
    system = mdd.System(mdd.shortfall(*pumps, demand=[0.3, 0.2]))
    assert list(system.probabilities()) == close([0.729, 0.243, 0.028])
    assert float(system.expected_performance([3, 2, 0])) == close(3 * 0.729 + 2 * 0.243)


def test_a_truth_table_from_an_array_a_function_and_a_file(write):
    a, b = (
        mdd.Component("a", [0.5, 0.3, 0.2], states=["ok", "worn", "dead"]),
        mdd.Event("b", 0.1, level=2),
    )
    path = write("b;a;level\n0;ok;0\n0;worn;0\n2;0;1\n2;1;2\n*;dead;2\n", "table.csv")
    for top in (
        mdd.truth_table([a, b], np.array([[0, 1], [0, 2], [2, 2]])),
        mdd.from_function(lambda x, y: 2 if x == 2 else (x + 1) * (y > 0), [a, b]),
        mdd.read_truth_table(path, [a, b]),
    ):
        assert list(mdd.System(top).probabilities()) == close([0.72, 0.05, 0.23])


def test_impossible_evidence_names_the_component():
    a, b = mdd.Event("never", 0.0), mdd.Event("b", 0.5)
    with pytest.raises(mdd.Error, match="impossible evidence: 'never'"):
        mdd.FaultTree(a | b).given({"never": 1}).probability()


@given(models.rngs)
def test_all_phantoms_are_exact(rng):
    top = models.system(rng, rng.choice([models.MONOTONE, models.EVERY]))
    system = mdd.System(top)
    expected = oracle.distribution(top, len(system.scale))
    for level in range(1, len(expected)):
        result = system.phantoms("all", level=level)
        assert (result.value, result.kind) == (oracle.near(sum(expected[level:])), "exact")
        assert system.phantoms("none", level=level).error >= -1e-12


@pytest.mark.parametrize("nested", [False, True])
def test_phantom_policies_on_the_four_component_system(nested):
    a, b, c, d = (mdd.Event(name, p) for name, p in zip("ABCD", (0.1, 0.2, 0.3, 0.4)))
    series = mdd.maximum(a, b, name="series")
    tree = mdd.FaultTree(series | c & d if nested else mdd.maximum(a, b, c & d))
    none = tree.phantoms("none")
    assert (none.value, none.exact, none.error, none.kind) == (
        close(0.42),
        close(0.3664),
        close(0.0536),
        "estimate",
    )
    assert [phantom.size for phantom in none.phantoms] == close([0.02, 0.0336])
    assert tree.phantoms("all").value == close(0.3664)
    assert tree.phantoms(0.03).value == close(0.3864)
    assert [sign for sign, _ in tree.phantoms("all").vertices[-1].edges].count(-1) == 2 - nested
    if nested:
        assert tree.phantoms(["series"]).value == tree.phantoms({series: 0.01}).value == close(0.40)


def test_evidence_by_a_state_is_not_widened_to_its_level():
    states = {"levels": [0, 1, 1], "states": ["ok", "slow", "dead"]}
    motor = mdd.Component("motor", [0.5, 0.3, 0.2], performance=[10, 5, 0], **states)
    with pytest.raises(mdd.Error, match="'dead' shares level 1"):
        mdd.System(mdd.shortfall(motor, demand=3)).given({"motor": "dead"})
    plain = mdd.System(mdd.Component("motor", [0.5, 0.3, 0.2], **states))
    assert float(plain.given({"motor": "dead"}).probability()) == 1


@pytest.mark.parametrize("chance", [1e-23, 1e-30, 1e-300])
def test_very_rare_evidence_leaves_an_independent_event_its_probability(chance):
    seen = mdd.maximum(mdd.Event("a", 1e-300), mdd.Event("b", 3e-300), name="seen")
    tree = mdd.FaultTree(seen & mdd.Event("d", chance)).given({"seen": 1})
    assert float(tree.probability()) == pytest.approx(chance, rel=1e-12, abs=0)
    with pytest.raises(mdd.Error, match="too rare"):
        tree.importance()


@pytest.mark.parametrize("unit", [1e-160, 1e-300])
def test_evidence_that_is_too_rare_for_a_float_is_not_impossible(unit):
    a, b, c = mdd.Event("a", unit), mdd.Event("b", 3 * unit), mdd.Event("c", unit)
    tree = mdd.FaultTree(mdd.minimum(a | b, c, name="seen")).given({"seen": 1})
    assert float(tree.with_top("a").probability()) == pytest.approx(0.25, rel=1e-12)
