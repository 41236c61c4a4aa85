from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mdd.compiler.compiled_root import Module
from mdd.compiler.modules import Piece
from mdd.graph import Graph, Kind

RISES: int
FALLS: int

class Shape:
    leaves: int
    values: list[Sequence[int]]
    kinds: list[Kind]
    details: list[Any]
    highest: list[int]
    inputs: list[tuple[int, ...]]
    def __init__(self, graph: Graph, piece: Piece, values: list[Sequence[int]]) -> None: ...
    @property
    def root(self) -> int: ...
    @property
    def gates(self) -> range: ...
    @property
    def outputs(self) -> tuple[int, ...]: ...
    @property
    def parents(self) -> list[list[int]]: ...
    @property
    def weights(self) -> list[float]: ...
    def key(self) -> tuple[Any, ...]: ...
    def trends(self, output: int) -> list[int]: ...

def shapes_of_pieces(
    graph: Graph, pieces: Iterable[Piece], values: list[Sequence[int]], reuse: bool = False
) -> Iterator[tuple[Shape, list[int]]]: ...
def modules_of_pieces(
    graph: Graph,
    pieces: Iterable[Piece],
    values: list[Sequence[int]],
    build: Callable[[Shape], Module],
) -> list[Module]: ...
def trend_of(values: Sequence[int]) -> int: ...
