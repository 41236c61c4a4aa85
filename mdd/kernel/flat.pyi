from collections.abc import Iterable, Sequence
from typing import Any

from mdd.kernel.store import Handle, Store

class DecisionArray:
    positions: tuple[int, ...]
    radices: tuple[int, ...]
    widths: tuple[int, ...]
    values: tuple[int, ...]
    depth: int
    inner: int
    size: int
    def __init__(
        self,
        positions: Iterable[int],
        radices: Iterable[int],
        widths: Iterable[int],
        edges: Iterable[int] | bytes,
        values: Iterable[int],
    ) -> None: ...
    @property
    def edges(self) -> memoryview: ...
    def nodes(self) -> list[tuple[int, tuple[int, ...]]]: ...
    def follow(self, states: Sequence[int]) -> int: ...
    def with_dropped(self, dropped: Any, value: int) -> DecisionArray: ...
    def with_positions(self, positions: Iterable[int]) -> DecisionArray: ...
    def with_values(self, values: Sequence[int]) -> DecisionArray: ...

def flatten(store: Store, root: Handle) -> DecisionArray: ...
