"""Random small diagrams, each beside a plain function that it should equal."""

import itertools

import mdd


class Space:
    def __init__(self, rng, **options):
        self.rng, self.manager = rng, mdd.Manager(**options)
        self.radices = {f"x{index}": rng.randint(1, 4) for index in range(rng.randint(1, 5))}
        self.variables = {name: self.manager.variable(name, r) for name, r in self.radices.items()}
        self.points = [
            dict(zip(self.radices, p))
            for p in itertools.product(*map(range, self.radices.values()))
        ]

    def random(self, depth=3):
        """A diagram, and a plain function that it should equal."""
        rng = self.rng
        if depth == 0:
            name, values = rng.choice(list(self.radices)), [rng.randint(0, 3) for _ in range(4)]
            return self.variables[name].map(values.__getitem__), lambda p: values[p[name]]
        (f, f_at), (g, g_at) = self.random(depth - 1), self.random(rng.randint(0, depth - 1))
        operation = rng.choice([min, max, lambda a, b: (a + 2 * b) % 4])
        built = f & g if operation is min else f | g if operation is max else f.apply(operation, g)
        return built, lambda p: operation(f_at(p), g_at(p))

    def check(self, diagram, function):
        assert [diagram.evaluate(p) for p in self.points] == [function(p) for p in self.points]
