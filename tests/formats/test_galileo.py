"""Galileo files."""

import math

import pytest
from pytest import approx

import mdd

TREE = """/* Two of three,
   or the bus */ toplevel "Plant";
"Plant" OR Trains "bus; main // A";  // a comment
Trains {vote} A "B"
   "and";
A lambda = 1e-4 dorm=0; B lambda=.0002 repair=0.1 cov=1 res=0 repl=1 phases=1;
"and" prob=0.25;
"bus; main // A" prob=1E-2;
"""


@pytest.mark.parametrize("vote", ["2of3", "vot2", "VOT2"])
def test_a_static_tree(write, vote):
    result = mdd.load(write(TREE.format(vote=vote), "any.txt")).probability(time=1000)
    a, b, c = -math.expm1(-0.1), 0.0002 / 0.1002, 0.25
    assert float(result) == approx(0.01 + 0.99 * (a * b + a * c + b * c - 2 * a * b * c), rel=1e-12)
    assert result.kind == "exact" and any("dorm" in note for note in result.notes)


@pytest.mark.parametrize("attribute", ["cov=0.9", "res=0.5"])
def test_what_is_left_out_makes_an_estimate(write, attribute):
    with pytest.warns(mdd.ModelWarning, match=attribute[:3]):
        system = mdd.load(write(f"toplevel A; A prob=0.1 {attribute};", "a.dft"))
    assert system.probability().kind == "estimate"


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        *[
            (f'"G" {kind} A B;', "'G' is a dynamic gate: " + kind.partition("=")[0])
            for kind in "pand pand<= por-excl wsp csp hsp seq mutex fdep pdep=0.2 2insp4".split()
        ],
        ("G 2of3 A B;", "does not fit its 2 inputs"),
        ("G vot0 A B;", "does not fit"),
        ("G xand A B;", "no static gate"),
        ("G and;", "at least one input"),
        ("G and A C;", "'C' is not defined"),
        ("G and A G;", "a cycle"),
        ("G and A B\nH or A B;", "expected ';' before 'H'"),
        ("G lambda=0.1", "has no ';'"),
        ("G lambda=0,1;", "decimal point"),
        ("G lambda=-1;", "lambda"),
        ("G prob=1.5;", "outside"),
        ("G lamda=1;", "did you mean 'lambda'"),
        ("G lambda=1 lambda=2;", "twice"),
        ("G lambda=1 prob=0.5;", "one of"),
        ("G prob=0.5 repair=1;", "goes with lambda"),
        ("G lambda=1 repl=2;", "each copy"),
        ("G lambda=1 phases=3;", "Erlang"),
        ("G rate=1 shape=2;", "Weibull"),
        ("G mean=1 stddev=2;", "lognormal"),
        ("param x;", "'x' has no value"),
        ("toplevel A;", "second toplevel"),
        ("A prob=0.3;", "defined twice"),
        ('"G and A;', "quote is not closed"),
        ("/* G and A;", "comment is not closed"),
    ],
)
def test_refusals_name_the_line(write, statement, cause):
    with pytest.raises(mdd.Error) as caught:
        mdd.load(write(f"toplevel G;\nA prob=0.1; B prob=0.2;\n{statement}\n", "a.dft"))
    assert caught.value.source.line == 3 and cause in str(caught.value)
