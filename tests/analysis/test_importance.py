import math

import pytest
from hypothesis import given

import mdd
import models
import oracle
from oracle import close, near


def quotient(numerator, denominator):
    return numerator / denominator if denominator else math.inf if numerator else None


def check_conditional_measures(measures, worlds, occurs, holds):
    def mass(test):
        return math.fsum(weight for states, weight in worlds if test(states)) / sum(
            w for _, w in worlds
        )

    top, p, q = mass(holds), mass(occurs), mass(lambda s: not occurs(s))
    if not (top and p and q):
        return
    true, false = (
        mass(lambda s: holds(s) and occurs(s)) / p,
        mass(lambda s: holds(s) and not occurs(s)) / q,
    )
    assert (measures.probability, measures.given_true, measures.given_false) == close(
        (p, true, false)
    )
    assert measures.birnbaum == near(true - false)
    assert measures.criticality == pytest.approx((true - false) * p / top, abs=1e-9)
    assert (measures.diagnosis, measures.raw, measures.rrw) == close(
        (p * true / top, true / top, quotient(top, false))
    )


@given(models.rngs)
def test_every_measure_matches_enumeration(rng):
    top = rng.choice(
        [
            models.tree,
            lambda r: models.gates(r, models.components(r, 4, distinct=True), models.EVERY, 5),
        ]
    )(rng)
    parts, worlds = {c.name: c for c in oracle.leaves(top)}, list(oracle.worlds(top))
    gates = [node for node in top.inputs if node.inputs and node.name]
    result, cuts = mdd.System(top).importance(level=1, gates=gates), oracle.minimal_vectors(top, 1)
    failed = {str(states) for states, _ in worlds if oracle.level(top, states) >= 1}

    def holds(states):
        return str(states) in failed

    total = sum(weight for states, weight in worlds if holds(states))
    for name, part in parts.items():
        measures = result[name]
        check_conditional_measures(measures, worlds, lambda s, name=name: s[name] > 0, holds)
        own = [cut for cut in cuts if name in cut]
        union = sum(
            w
            for s, w in worlds
            if any(all(oracle.level(parts[n], s) >= k for n, k in c.items()) for c in own)
        )
        assert measures.fussell_vesely == (close(union / total) if total else None)
        shares = [[holds(s) for s, _ in worlds if (s[name] > 0) == side] for side in (True, False)]
        assert measures.structural == near(
            sum(shares[0]) / len(shares[0]) - sum(shares[1]) / len(shares[1])
        )
        for index, state in enumerate(measures.states):
            both = sum(w for s, w in worlds if s[name] == index and holds(s))
            assert state.top_given_state == close(both / oracle.chances(part)[index])
            assert state.state_given_top == (close(both / total) if total else None)
    for gate in gates:
        lowest = gate.possible_levels[0]
        check_conditional_measures(
            result[gate.name], worlds, lambda s, g=gate, k=lowest: oracle.level(g, s) > k, holds
        )


@given(models.rngs)
def test_measures_under_dependence_and_evidence(rng):
    top, groups = models.dependent(rng)
    worlds = [world for world in oracle.worlds(top, groups) if world[1]]
    witness = rng.choice([*oracle.leaves(top), *top.inputs])
    seen = oracle.level(witness, rng.choice(worlds)[0])
    worlds = [world for world in worlds if oracle.level(witness, world[0]) == seen]
    result = mdd.System(top, exclusive=groups).given({witness: seen}).importance(level=1)
    assert {m.event for m in result} == {c.name for c in oracle.leaves(top) if c is not witness}
    for measures in result:
        check_conditional_measures(
            measures,
            worlds,
            lambda s, m=measures: s[m.event] > 0,
            lambda s: oracle.level(top, s) >= 1,
        )


def test_the_cases_that_other_tools_get_wrong():
    a, b, c = (mdd.Event(name, 0.1) for name in "abc")
    assert mdd.FaultTree(a & (b | c)).importance()["a"].rrw == math.inf
    assert mdd.FaultTree(a).importance()["a"][3:10] == close((1, 1, 1, 1, 10, math.inf, 1))
    assert mdd.FaultTree(a | a | b).importance()["a"].birnbaum == close(0.9)
    removed = mdd.FaultTree(a | b & mdd.constant(False, name="house")).importance()["b"]
    assert removed[3:10] == close((0, 0, 0.1, 0, 1, 1, 0))
    extreme = mdd.FaultTree(mdd.Event("no", 0) | mdd.Event("yes", 1) & a).importance()
    assert (extreme["no"].birnbaum, extreme["no"].raw, extreme["yes"].rrw) == close(
        (0.9, 10, math.inf)
    )
    assert mdd.FaultTree(a & ~a).importance()["a"].criticality is None
    tree = mdd.FaultTree(a | b & c)
    before = tree.importance()
    assert tree.cut_sets(max_order=1).count == 1 and tree.importance() == before


def test_a_huge_risk_reduction_worth_keeps_its_digits():
    a, b, c, d = mdd.Event("a", 0.5), *(mdd.Event(name, 1e-10) for name in "bcd")
    tree = mdd.FaultTree(a & b | b & c & d | a & c).with_order(["b", "a", "c", "d"])
    assert tree.importance()["a"].given_false == close(1e-30)


def test_gates_without_names_are_kept_apart():
    a, b = mdd.Event("a", 0.1), mdd.Event("b", 0.2)
    result = mdd.FaultTree(a | b).importance(gates=[a & b, ~a])
    assert (result["(gate 1)"].given_true, result["(gate 2)"].given_true) == close((1, 0.2))
