"""Tests of a node's level, and whole numbers as constants."""

import operator
import pickle

import pytest
from hypothesis import given

import mdd
import oracle
from models import rngs

TESTS = {
    operator.ge: operator.ge,
    operator.gt: operator.gt,
    operator.le: operator.le,
    operator.lt: operator.lt,
    mdd.Node.exactly: operator.eq,
}
PUMP = mdd.Component("pump", [0.6, 0.3, 0.1], states=["new", "failed", "0"])
VALVE = mdd.Event("valve", 0.25)


@given(rngs)
def test_they_match_enumeration_and_survive_a_file(tmp_path_factory, rng):
    def grown(depth):
        """A node, and its level as a function of the states."""
        if depth == 0:
            leaf = rng.choice([PUMP, VALVE, mdd.Event(f"e{rng.random()}", 0.5, level=3)])
            return leaf, lambda states: leaf.levels[states[leaf.name]]
        (f, a), (g, b) = grown(depth - 1), grown(rng.randrange(depth))
        k, test = rng.randint(0, f.highest), rng.choice(list(TESTS))
        return rng.choice(
            [
                (test(f, k), lambda s: int(TESTS[test](a(s), k))),
                (test(f, k) | g, lambda s: max(int(TESTS[test](a(s), k)), b(s))),
                (mdd.ite(k <= f, 2, g), lambda s: 2 if k <= a(s) else b(s)),
                (k & f | g & 1, lambda s: max(min(k, a(s)), min(b(s), 1))),
                (mdd.at_least(2, f, k, g), lambda s: sorted([a(s), k, b(s)])[1]),
            ]
        )

    top, function = grown(3)
    system, path = mdd.System(top), tmp_path_factory.getbasetemp() / "tests.xml"
    wanted = [0.0] * len(system.scale)
    for states, weight in oracle.worlds(top):
        wanted[function(states)] += weight
    mdd.save(system, path, to="cytml")
    for own in (system, mdd.load(path), pickle.loads(pickle.dumps(system))):
        assert list(own.probabilities()) == pytest.approx(wanted)


def test_reaching_a_level_is_monotone():
    system = mdd.System((PUMP >= "failed") & VALVE | (PUMP > 1))
    assert system.monotonicity()
    assert [cut.events for cut in system.cut_sets()] == [{"pump": 2}, {"pump": 1, "valve": 1}]
    assert "≥ 1" in system.to_dot()
    assert mdd.System(PUMP < 2).monotonicity().classes == {"pump": "negative"}
    assert mdd.System(PUMP.exactly(1)).monotonicity().classes == {"pump": "both"}
    assert mdd.logic.equivalent(PUMP.exactly("0"), PUMP >= 2)


def test_other_gates_take_constants():
    assert mdd.System(mdd.total(VALVE, 2)).probabilities() == pytest.approx((0, 0, 0.75, 0.25))
    assert mdd.logic.equivalent(mdd.from_function(operator.lt, [1, PUMP]), PUMP > 1)
    assert mdd.logic.equivalent(1 ^ VALVE, ~VALVE)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PUMP >= 50, "no level 50.*shortfall"),
        (lambda: PUMP >= -1, "below 0"),
        (lambda: PUMP >= 0.5, "not a whole number"),
        (lambda: PUMP >= "nev", "no state 'nev'.*new"),
        (lambda: VALVE >= "failed", "no named states"),
        (lambda: PUMP >= 1 & VALVE, "brackets"),
        (lambda: 0 < PUMP < 2, "brackets"),
        (lambda: PUMP >= True, "exactly"),
        (lambda: (PUMP == 1) & VALVE, "exactly"),
        (lambda: mdd.ite(PUMP == 1, 2, 0), "exactly"),
        (lambda: VALVE | 0.5, "not 0.5"),
        (lambda: mdd.System(1), "not 1"),
        (
            lambda: mdd.Component("c", [0.5, 0.5], levels=[1, 1], states=["x", "y"]).exactly("x"),
            "shares level 1",
        ),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(mdd.Error, match=cause):
        make()


def test_a_file_tests_a_state_or_a_level(write):
    def model(attributes):
        return write(
            f"""<cytml version="1"><test {attributes}>
            <threat name="door" highest="2">
              <state name="ajar" level="1" probability="0.3"/>
              <state name="open" level="2" probability="0.1"/>
            </threat></test></cytml>"""
        )

    for attributes, wanted in {'at-least="ajar"': 0.4, 'exactly="2"': 0.1}.items():
        assert float(mdd.load(model(attributes)).probability()) == pytest.approx(wanted)
    for attributes in ("", 'above="0" below="2"', 'above="3"', 'above="shut"'):
        with pytest.raises(mdd.Error, match=r"model\.xml:1"):
            mdd.load(model(attributes))
