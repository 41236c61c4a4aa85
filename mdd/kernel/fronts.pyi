from collections.abc import Callable, Iterable, Sequence

from mdd.kernel.flat import DecisionArray

class Fronts:
    def __init__(
        self,
        flat: DecisionArray,
        weights: Iterable[float],
        modes: Sequence[str],
        limits: Sequence[float],
        objectives: int,
        memory: int,
        watch: Callable[[], object],
    ) -> None: ...
    def undominated(self) -> list[list[tuple[int, int]]]: ...
    def first(self, count: int, watch: Callable[[], object]) -> list[list[tuple[int, int]]]: ...
