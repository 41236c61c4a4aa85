from typing import NamedTuple

from mdd.graph import Graph

class Piece(NamedTuple):
    root: int
    gates: list[int]
    leaves: list[int]

def group_private_inputs(graph: Graph, root: int) -> int: ...
def split(graph: Graph, root: int, most_states: int | None) -> list[Piece]: ...
