import pytest
from hypothesis import given

import mdd
import models
import oracle
from mdd import logic


@given(models.rngs)
def test_logic_matches_truth_tables(rng):
    events = models.events(rng, 4)
    first, second = models.gates(rng, events, most=3), models.gates(rng, events, most=3)
    rows = [
        (s, oracle.level(first, s), oracle.level(second, s)) for s in oracle.assignments(events)
    ]
    witness = logic.satisfy(first)
    assert oracle.level(first, witness) if witness is not None else not any(a for _, a, _ in rows)
    assert logic.implies(first, second) == all(a <= b for _, a, b in rows)
    assert logic.equivalent(first, second) == all(a == b for _, a, b in rows)
    cube = {event.name: rng.randint(0, 1) for event in rng.sample(events, 2)}
    assert logic.is_implicant(cube, first) == all(
        a for s, a, _ in rows if cube.items() <= s.items()
    )


@given(models.rngs)
def test_classes_match_enumeration(rng):
    top = rng.choice([models.tree, models.system])(rng)
    parts, result = oracle.leaves(top), mdd.System(top).monotonicity()
    for part in parts:
        steps = {
            oracle.level(top, s) - oracle.level(top, s | {part.name: s[part.name] - 1})
            for s in oracle.assignments(parts)
            if s[part.name]
        }
        expected = ["irrelevant", "positive", "negative", "both"][
            (max(steps) > 0) + 2 * (min(steps) < 0)
        ]
        assert result.classes[part.name] == expected
    assert bool(result) == all(own in ("irrelevant", "positive") for own in result.classes.values())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("not a and b or c", "(~a & b) | c"),
        ("if a then b", "-a | b"),
        ("if a then b else c", "a & b | !a & c"),
        ("a => b => c", "~a | ~b | c"),
        ("a xor b", "not (a <=> b)"),
        ("a iff b iff c", "(a iff b) iff c"),
        ("a | b ^ c & d", "a | (b ^ (c & d))"),
        ("#(1, 1, [a, b])", "a ^ b"),
        ("@(2, [a, b, c])", "a & b | a & c | b & c"),
        ("x-1 & -y.z", "x-1 and not y.z and true"),
    ],
)
def test_formulas_from_strings(first, second):
    assert logic.equivalent(first, second)
    assert not logic.equivalent(first, f"not ({second})")


@pytest.mark.parametrize("text", ["a &", "(a", "a b", "@(x, [a])", "", "a $ b"])
def test_a_broken_formula_is_an_error(text):
    with pytest.raises(mdd.Error):
        mdd.formula(text)
