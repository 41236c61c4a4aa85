from collections.abc import Sequence

from mdd.kernel.flat import DecisionArray
from mdd.kernel.store import Handle, Store

def certainty(
    store: Store, root: Handle, subsets: list[Sequence[Sequence[int]]]
) -> DecisionArray: ...
def trends(store: Store, root: Handle, positions: set[int]) -> tuple[set[int], set[int]]: ...
