from collections.abc import Sequence

from mdd.kernel.flat import DecisionArray
from mdd.kernel.store import Handle, Store

def minimum(store: Store, f: Handle, g: Handle, highest: int) -> Handle: ...
def maximum(store: Store, f: Handle, g: Handle, highest: int) -> Handle: ...
def fold(
    store: Store, least: bool, operands: list[Handle], highest: int, history: list[int]
) -> Handle: ...
def ite(store: Store, condition: Handle, then: Handle, otherwise: Handle) -> Handle: ...
def rebuild(
    store: Store,
    flat: DecisionArray,
    rules: Sequence[int | str | Sequence[Handle]],
    terminals: Sequence[Handle],
) -> Handle: ...
def rank_in(
    store: Store, ranked: list[Handle], new: Handle, first: int, last: int, highest: int
) -> Handle: ...
