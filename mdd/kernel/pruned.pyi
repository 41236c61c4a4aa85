from collections.abc import Callable, Sequence

from mdd.kernel.flat import DecisionArray

class Bound:
    count: int
    @property
    def chance(self) -> float: ...

class Pruning:
    watch: Callable[[], object] | None
    step_limit: int
    steps: int
    pruned: bool
    def __init__(
        self,
        weights: Sequence[Sequence[float]],
        extremes: Sequence[int],
        towards: int,
        limit: int,
    ) -> None: ...
    def constant(self, value: int) -> Bound: ...
    def literal(self, position: int, truth: Sequence[int]) -> Bound: ...
    def load(self, flat: DecisionArray, positions: Sequence[int]) -> Bound: ...
    def release(self, bound: Bound) -> None: ...
    def apply(self, conjoin: bool, f: Bound, g: Bound, threshold: float) -> Bound: ...
    def flatten(self, bound: Bound) -> DecisionArray: ...
