"""Brute force over every state of a model. It reads nodes, and shares no logic with the product."""

import itertools
import math
from fractions import Fraction
from functools import reduce

from pytest import approx

import mdd


def close(expected, rel=1e-10):
    return approx(expected, rel=rel, abs=1e-300)


def near(expected):
    """For differences, which are accurate only in absolute terms."""
    return approx(expected, rel=1e-9, abs=1e-12)


def leaves(*tops):
    """Components, with each conditional one after its parents."""
    found, seen = [], set()

    def visit(node):
        if node not in seen:
            seen.add(node)
            for below in node.inputs:
                visit(below)
            if isinstance(node, mdd.Component | mdd.Conditional):
                found.append(node)

    for top in tops:
        visit(top)
    return found


def level(node, states, known=None):
    """`states` maps each component's name to its state."""
    known = {} if known is None else known
    if node not in known:
        if isinstance(node, mdd.Component | mdd.Conditional):
            known[node] = node.levels[states[node.name]]
        elif not node.inputs:
            known[node] = node.level
        else:
            known[node] = _gate(
                node, [level(below, states, known) for below in node.inputs], states
            )
    return known[node]


def _gate(node, values, states):
    top = node.highest
    match node.operation:
        case "min":
            return min(values)
        case "max":
            return max(values)
        case "atleast":
            return [top, *sorted(values, reverse=True)][node.k]
        case "not":
            return top - values[0]
        case "xor":
            return reduce(lambda a, b: max(min(a, top - b), min(top - a, b)), values)
        case "ite":
            return values[1] if values[0] else values[2]
        case "table":
            return int(
                node.detail[tuple(n.possible_levels.index(v) for n, v in zip(node.inputs, values))]
            )
        case "series" | "parallel" | "max-flow":
            return node.detail.outputs.values.index(float(performance(node, states)))
    outputs = [performance(n, states) if _carries(n) else v for n, v in zip(node.inputs, values)]
    total = sum(Fraction(str(w)) * v for w, v in zip(node.detail.weights, outputs))
    limits = [Fraction(str(limit)) for limit in node.detail.limits]
    return {
        "sum": total == math.inf or int(total),
        "threshold": sum(total >= limit for limit in limits),
        "shortfall": sum(total < limit for limit in limits),
    }[node.detail.kind]


def _carries(node):
    operation = getattr(node, "operation", None)
    return getattr(node, "performance", None) or operation in ("series", "parallel", "max-flow")


def performance(node, states):
    """A fraction or infinity. A flow is the least of all its cuts."""
    if not _carries(node):
        return 0 if level(node, states) else math.inf
    if isinstance(node, mdd.Component):
        return Fraction(str(node.performance[states[node.name]]))
    below = [performance(own, states) for own in node.inputs]
    if node.operation != "max-flow":
        return min(below) if node.operation == "series" else sum(below)
    vertices, links, failing, (source, sink), directed = node.detail.topology
    through, cuts = dict(zip(failing, below[len(links) :])), []
    # A vertex is on the source's side (0), is itself cut (1), or is on the sink's side (2).
    choices = [(0, 1, 2) if v in through else (0, 2) for v in range(len(vertices))]
    for sides in itertools.product(*choices):
        if sides[source] < 2 and sides[sink] > 0:
            crossing = [(0, 2)] if directed else [(0, 2), (2, 0)]
            cut = [own for (a, b), own in zip(links, below) if (sides[a], sides[b]) in crossing]
            cuts.append(sum(cut) + sum(own for v, own in through.items() if sides[v] == 1))
    return min(cuts)


def chances(component):
    rest = 1 - sum(p for p in component.probabilities if p is not None)
    return [rest if p is None else p for p in component.probabilities]


def assignments(components):
    for states in itertools.product(*(range(len(c.levels)) for c in components)):
        yield dict(zip((c.name for c in components), states))


def worlds(top, exclusive=(), rows=None):
    """Each assignment with its probability. `rows` overrides probabilities, by name."""
    grouped = [member for group in exclusive for member in group]
    components = leaves(top, *grouped)
    for states in assignments(components):
        weight = 1.0
        for component in components:
            if isinstance(component, mdd.Conditional):
                row = component.table[tuple(level(parent, states) for parent in component.inputs)]
                weight *= chances(row)[states[component.name]]
            elif component not in grouped:
                row = (
                    rows[component.name] if rows and component.name in rows else chances(component)
                )
                weight *= row[states[component.name]]
        for group in exclusive:
            occurring = [chances(member)[1] for member in group if states[member.name]]
            weight *= (
                1 - sum(chances(m)[1] for m in group)
                if not occurring
                else occurring[0] * (len(occurring) == 1)
            )
        yield states, weight


def probability(top, holds, exclusive=(), rows=None):
    return math.fsum(weight for states, weight in worlds(top, exclusive, rows) if holds(states))


def distribution(top, count, exclusive=(), given=lambda states: True):
    masses = [0.0] * count
    for states, weight in worlds(top, exclusive):
        masses[level(top, states)] += weight * given(states)
    return [mass / sum(masses) for mass in masses] if any(masses) else None


def minimal_vectors(top, at, downward=False):
    """As {name: level}, without the components that stay at the starting point."""
    components = leaves(top)
    sign = -1 if downward else 1
    start = {c.name: len(c.levels) - 1 if downward else 0 for c in components}
    good = [s for s in assignments(components) if (level(top, s) >= at) != downward]
    good.sort(key=lambda states: sign * sum(states.values()))
    minimal = []
    for states in good:
        if not any(
            all(sign * other[name] <= sign * states[name] for name in states) for other in minimal
        ):
            minimal.append(states)
    return [
        {c.name: c.levels[s[c.name]] for c in components if s[c.name] != start[c.name]}
        for s in minimal
    ]


def prime_implicants(top):
    components = leaves(top)
    false = [states for states in assignments(components) if not level(top, states)]
    cubes = [
        {c.name: state for c, state in zip(components, choice) if state is not None}
        for choice in itertools.product((None, 0, 1), repeat=len(components))
    ]
    primes = []
    for cube in sorted(cubes, key=len):
        if not any(prime.items() <= cube.items() for prime in primes) and not any(
            cube.items() <= s.items() for s in false
        ):
            primes.append(cube)
    return primes


def as_sets(vectors):
    return sorted(sorted(getattr(vector, "events", vector).items()) for vector in vectors)
