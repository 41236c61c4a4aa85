"""Operations that take variables away or replace them: cofactors, composition, quantifiers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Self

from mdd.diagram import arrays
from mdd.diagram.base import DiagramBase, by_name
from mdd.errors import Error
from mdd.kernel import apply
from mdd.kernel.store import Handle

if TYPE_CHECKING:
    pass


class Substitution(DiagramBase):
    __slots__ = ()

    def restrict(self, states: Mapping[str, int]) -> Self:
        """Take the cofactor: the function with some variables held at given states.

        Parameters
        ----------
        states : mapping of str to int
            The state of each such variable, by name.

        Returns
        -------
        Diagram

        Examples
        --------
        >>> manager = mdd.Manager()
        >>> a, b = manager.variable("a"), manager.variable("b")
        >>> (a & b).restrict({"a": 1}) == b
        True
        """
        return self.compose({name: self._coerced(s) for name, s in by_name(states).items()})

    def compose(self, functions: Mapping[str, Self | int]) -> Self:
        """Replace variables, all at once, by other functions.

        Parameters
        ----------
        functions : mapping of str to Diagram or int
            What stands for each such variable, by name.

        Returns
        -------
        Diagram

        Raises
        ------
        Error
            If a function takes a value that is no state of its variable.

        Examples
        --------
        >>> manager = mdd.Manager()
        >>> a, b = manager.variable("a"), manager.variable("b")
        >>> (a & ~b).compose({"a": b, "b": a}) == b & ~a
        True
        """
        forest = self._forest
        with forest.lock:
            rules = {}
            for name, given in by_name(functions).items():
                flat = self._operand(given)._flat()[0]
                forest.state(name, flat.values[-1])
                rules[name] = [
                    arrays.load(forest.store, flat, [value >= state for value in flat.values])
                    for state in range(1, forest.store.radices[name])
                ]
            return self._rebuilt(rules)

    def rename(self, names: Mapping[str, str]) -> Self:
        """Replace variables, all at once, by other variables.

        They may trade places, stand anywhere in the order, or become one.

        Parameters
        ----------
        names : mapping of str to str
            From a variable to another of the manager's, which has the same radix.

        Returns
        -------
        Diagram

        Raises
        ------
        Error
            If a variable does not exist, or the radices differ.

        Examples
        --------
        >>> manager = mdd.Manager()
        >>> a, b = manager.variable("a"), manager.variable("b")
        >>> (a & ~b).rename({"a": "b", "b": "a"}) == b & ~a
        True
        """
        forest = self._forest
        with forest.lock:
            rules, radices = {}, forest.store.radices
            for old, new in by_name(names).items():
                forest.position(old)
                rules[old] = forest.position(new)
                if radices[old] != radices[new]:
                    raise Error(f"'{old}' has radix {radices[old]}, but '{new}' has {radices[new]}")
            return self._rebuilt(rules)

    def exists(self, names: str | Iterable[str]) -> Self:
        """Quantify existentially: take the MAX over all states of some variables.

        Parameters
        ----------
        names : str or iterable of str

        Returns
        -------
        Diagram

        Examples
        --------
        >>> manager = mdd.Manager()
        >>> a, b = manager.variable("a"), manager.variable("b")
        >>> (a & b).exists("a") == b
        True
        """
        return self._quantified(names, "max")

    def forall(self, names: str | Iterable[str]) -> Self:
        """Quantify universally: take the MIN over all states of some variables.

        Parameters
        ----------
        names : str or iterable of str

        Returns
        -------
        Diagram

        Examples
        --------
        >>> manager = mdd.Manager()
        >>> a, b = manager.variable("a"), manager.variable("b")
        >>> (a | b).forall("a") == b
        True
        """
        return self._quantified(names, "min")

    def and_exists(self, other: Self | int, names: str | Iterable[str]) -> Self:
        """Find ``(self & other).exists(names)`` in one pass: the relational product.

        The diagram of ``self & other``, which can be far larger than the result, is never built.

        Parameters
        ----------
        other : Diagram or int
        names : str or iterable of str

        Returns
        -------
        Diagram

        Examples
        --------
        >>> manager = mdd.Manager()
        >>> now, then = manager.variable("now", 4), manager.variable("then", 4)
        >>> step = then.exactly(now + 1)
        >>> (now <= 1).and_exists(step, "now") == (then >= 1) & (then <= 2)
        True
        """
        forest, second = self._forest, self._operand(other)
        with forest.lock:
            positions = [forest.position(name) for name in self._variables(names)]
            ceilings = self._ceiling, second._ceiling
            handle = apply.and_exists(
                forest.store, self._handle, second._handle, positions, *ceilings
            )
            return self._result(handle, min(ceilings))

    def _quantified(self, names: str | Iterable[str], fold: str) -> Self:
        with self._forest.lock:
            return self._rebuilt(dict.fromkeys(self._variables(names), fold))

    def _rebuilt(self, rules: Mapping[str, int | str | Sequence[Handle]]) -> Self:
        store = self._forest.store
        flat, names = self._flat()
        by_layer = [rules.get(name, position) for name, position in zip(names, flat.positions)]
        handle = apply.rebuild(store, flat, by_layer, [store.constant(v) for v in flat.values])
        return self._result(handle, flat.values[-1])
