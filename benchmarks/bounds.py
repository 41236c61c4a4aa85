"""How long the three kinds of bounds take, and where exactness ends."""

import random
import tempfile
from pathlib import Path

from benchmarks.measure import apart, table, timed

SECONDS = 20


def mode_switching(count):
    """Each of `count` events switches a channel between two modes, so it occurs in both signs.
    Neighbouring channels share their switches and their supplies."""
    import mdd

    rng = random.Random(count)

    def event(name):
        lower = rng.uniform(0.01, 0.25)
        return mdd.Event(name, mdd.Interval(lower, lower + rng.uniform(0.05, 0.2)))

    switches, supplies = (
        [event(f"mode {i}") for i in range(count)],
        [event(f"supply {i}") for i in range(6)],
    )
    losses = [event(f"spare {i}") for i in range(3)]
    for index, switch in enumerate(switches):
        normal, backup = rng.sample(losses[-3:], 2)
        other = switches[index - rng.randint(1, 3)] if index > 2 else supplies[0]
        losses.append(
            mdd.ite(
                switch,
                backup | rng.choice(supplies) & ~other,
                normal & ~other | other & event(f"loss {index}"),
            )
        )
    return mdd.FaultTree(mdd.at_least(2, *losses[-3:]))


def random_signs(count):
    """No structure at all: each event is in several random clauses, with random signs."""
    import mdd

    rng = random.Random(count)
    events = [mdd.Event(f"e{i}", mdd.Interval(0.3, 0.7)) for i in range(count)]
    return mdd.FaultTree(
        mdd.maximum(
            *(
                mdd.minimum(*(rng.choice([e, ~e]) for e in rng.sample(events, 5)))
                for _ in range(count)
            )
        )
    )


def solve(model, assume):
    import mdd

    if isinstance(model, str):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "intervals.csv")
            path.write_text(
                "name,lower,upper\n"
                + "".join(f"{name},0.005,0.02\n" for name in mdd.load(model).components)
            )
            tree = mdd.load(model, params=path)
    else:
        tree = globals()[model[0]](model[1]).with_limits(timeout=SECONDS)
    seconds, bounds = timed(lambda: tree.bounds(assume=assume))
    both = bounds.classes and sum(own == "both" for own in bounds.classes.values())
    return both, f"{bounds.lower:.5g}", f"{bounds.upper:.5g}", bounds.kind, seconds


def bounds(folder):
    models = {name: f"{folder}/{name}.xml" for name in ("baobab1", "das9601")}
    models |= {
        "mode switching, 60": ("mode_switching", 60),
        "mode switching, 20": ("mode_switching", 20),
    }
    models |= {"random signs, 20": ("random_signs", 20), "random signs, 36": ("random_signs", 36)}
    rows = [
        (name, assume, *(apart(solve, model, assume)[0] or (None, None, None, "no answer", None)))
        for name, model in models.items()
        for assume in ("independence", "sources", "nothing")
    ]
    yield "## Bounds"
    yield (
        "The two trees have every event in [0.005, 0.02], and default settings. The others are "
        f"generated, and have {SECONDS} s each. "
        "Exactness ends where the kind is `bound`: with many events of both signs, wide "
        "intervals and no structure between them."
    )
    yield table(
        ["Model", "Assume", "Events of both signs", "Lower", "Upper", "Kind", "Seconds"], rows
    )
