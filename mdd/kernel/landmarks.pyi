from collections.abc import Iterable, Sequence

class Landmarks:
    steps: int
    def __init__(
        self, needs: Iterable[int], inputs: Iterable[Sequence[int]], costs: Iterable[int]
    ) -> None: ...
    def least(
        self, need: int, inputs: Sequence[int], free: Sequence[int], enough: int, step_limit: int
    ) -> int: ...
