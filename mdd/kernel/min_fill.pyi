from collections.abc import Iterable, Sequence

def min_fill(
    count: int, cliques: Iterable[Sequence[int]], widest: int, noise: float, seed: int
) -> dict[int, list[int]] | None: ...
