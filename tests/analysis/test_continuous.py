import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx
from scipy import integrate, stats

import mdd
import models
import oracle
from oracle import close

TRIANGLE = {
    "scipy": {"distribution": stats.triang(0.5, 0, 2)},
    "pdf": {"pdf": lambda x: 1 - abs(x - 1), "support": (0, 2)},
    "cdf": {"cdf": lambda x: x * x / 2 if x < 1 else 1 - (2 - x) ** 2 / 2, "support": (0, 2)},
    "pdf table": {"pdf": [(0, 0), (1, 1), (2, 0)]},
    "cdf table": {"cdf": [(0, 0), (0.5, 0.125), (1, 0.5), (2, 1)]},
    "samples": {"samples": [0.1, 0.5, 0.6, 0.9, 1.0, 1.2, 1.5, 1.9]},
}


@pytest.mark.parametrize("source", TRIANGLE)
def test_every_source_gives_its_states_and_a_valid_fit(source):
    part = mdd.Continuous("wear", thresholds=[0.5, 1], levels=[2, 0, 1], **TRIANGLE[source])
    assert list(mdd.System(part).probabilities()) == close([0.375, 0.5, 0.125])
    for edge, mass in zip(mdd.fit(part, degree=4, pieces=2), (0.375, 0.5, 0.125)):
        points = np.linspace(edge.breakpoints[0], edge.breakpoints[-1], 500)
        assert edge.integral() == approx(mass, abs=1e-12)
        assert edge(points).min() >= 0 and np.diff(edge.cumulative()(points)).min() >= -1e-15


@pytest.mark.parametrize(
    "law", [stats.norm(3, 2), stats.lognorm(1.0), stats.weibull_min(0.5), stats.cauchy()]
)
@pytest.mark.parametrize("degree", [0, 1, 5])
def test_a_fit_keeps_each_mass_with_unbounded_tails(law, degree):
    edges = mdd.fit(mdd.Continuous("x", law, [0.5, 4]), degree=degree, pieces=3)
    masses = np.diff(law.cdf([-np.inf, 0.5, 4, np.inf]))
    for edge, mass in zip(edges, masses):
        by_quadrature = sum(
            integrate.fixed_quad(piece, *piece.domain, n=8)[0] for piece in edge.pieces
        )
        assert edge.integral() == approx(mass, abs=1e-12) == by_quadrature + sum(edge.tails)


def test_a_far_tail_and_a_narrow_peak_keep_their_mass():
    assert mdd.Continuous("x", stats.norm(), [10]).probabilities[1] == close(stats.norm.sf(10))
    peak = mdd.Continuous("x", thresholds=[990], pdf=stats.norm(1000, 5).pdf)
    assert peak.probabilities == close((stats.norm.cdf(-2), stats.norm.sf(-2)), 1e-9)


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_the_error_falls_with_the_pieces_at_the_order_of_the_degree(degree):
    part = mdd.Continuous("x", stats.truncexpon(2), [])
    coarse, fine = (mdd.fit(part, degree=degree, pieces=count)[0] for count in (16, 32))
    assert math.log2(coarse.error / fine.error) == approx(degree + 1, abs=0.1)
    points = np.linspace(0, 2, 5001)
    assert np.abs(fine(points) - stats.truncexpon(2).pdf(points)).max() == approx(
        fine.error, rel=0.01
    )


def test_the_error_falls_geometrically_with_the_degree_and_meets_a_tolerance():
    part = mdd.Continuous("x", stats.truncexpon(2), [])
    errors = [mdd.fit(part, degree=degree)[0].error for degree in range(1, 9)]
    assert all(after < before / 3 for before, after in itertools.pairwise(errors))
    assert (
        max(edge.error for edge in mdd.fit(mdd.Continuous("x", stats.norm(), [1]), tolerance=1e-8))
        <= 1e-8
    )


@settings(max_examples=15)
@given(models.rngs)
def test_the_joint_density_matches_the_true_one(rng):
    laws = {f"x{i}": stats.beta(rng.randint(1, 3), rng.randint(1, 3)) for i in range(3)}
    parts = [
        mdd.Continuous(n, law, sorted([rng.random(), rng.random()]), levels=rng.sample(range(3), 3))
        for n, law in laws.items()
    ]
    top = models.gates(rng, [*parts, mdd.Event("e", 0.3)], most=4)
    system = mdd.System(top)
    density, point = system.density(degree=4), {name: rng.random() for name in laws}
    box = {name: tuple(sorted([rng.random(), rng.random()])) for name in ("x0", "x2")}

    def expected(level, row):
        rows = {part.name: [row(part.name, *span) for span in part.ranges] for part in parts}
        return oracle.probability(top, lambda states: oracle.level(top, states) == level, rows=rows)

    def mass(name, start, end, within=(0, 1)):
        start, end = max(start, within[0]), min(end, within[1])
        return integrate.quad(laws[name].pdf, start, end)[0] if start < end else 0.0

    for level, chance in enumerate(system.probabilities()):
        height = expected(level, lambda n, a, b: laws[n].pdf(point[n]) * (a <= point[n] < b))
        assert density.value(level, point) == approx(height, abs=1e-7)
        assert density.integral(level) == approx(chance, abs=1e-12)
        assert density.integral(level, box) == approx(
            expected(level, lambda n, a, b: mass(n, a, b, box.get(n, (0, 1)))), abs=1e-9
        )
        inside = [
            p
            for p in density.pieces(level)
            if all(f.domain[0] <= point[n] < f.domain[1] for n, f in p.factors.items())
        ]
        assert sum(
            p.weight * math.prod(f(point[n]) for n, f in p.factors.items()) for p in inside
        ) == approx(height, abs=1e-7)
        if chance:
            marginal = expected(
                level,
                lambda n, a, b: (
                    laws[n].pdf(point[n]) * (a <= point[n] < b) if n == "x1" else mass(n, a, b)
                ),
            )
            assert density.conditional("x1", level)(point["x1"]) == approx(
                marginal / chance, abs=1e-6
            )


def test_the_cdf_of_a_systems_own_quantity():
    laws = [stats.expon(), stats.norm(1, 0.5), stats.uniform(0, 3)]
    a, b, c = (mdd.Continuous(name, law, [1]) for name, law in zip("abc", laws))
    cdf, xs = mdd.System(a & b | a & c).quantity_cdf(tolerance=1e-9), np.linspace(-3, 6, 91)
    expected = 1 - laws[0].sf(xs) * (1 - laws[1].cdf(xs) * laws[2].cdf(xs))
    assert cdf(xs) == approx(expected, abs=3e-9)
