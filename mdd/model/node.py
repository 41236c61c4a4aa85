"""The logic of a model: nodes, whose value is a level, and the gates that combine them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar

from attrs import frozen

from mdd.checks import valid_name, whole
from mdd.errors import Error, Source
from mdd.model.gate_kinds.kind import GateKind
from mdd.model.gate_kinds.logical import LOGICAL
from mdd.model.pickling import Vertex
from mdd.recursion import post_order

T = TypeVar("T")


class Reference(NamedTuple):
    """An entry in a public catalogue, such as CAPEC-49.

    Attributes
    ----------
    catalogue : str
        The catalogue's name.
    entry : str
        The identifier within it.
    """

    catalogue: str
    entry: str


@frozen(eq=False, repr=False, kw_only=True)
class Node(Vertex):
    """Anything in a model that has a level: the base of components, gates and constants.

    Nodes are immutable, and equal only to themselves. Operators make gates of them: ``a | b`` is
    MAX (OR), ``a & b`` is MIN (AND), ``~a`` mirrors the level (NOT), and ``a ^ b`` is exclusive OR.
    A node has no truth value, so `and`, `or` and `not` raise `Error`.

    Attributes
    ----------
    name : str or None
        Unique within a model. A gate need not have one.
    label : str
        A description, for reports and drawings.
    source : Source or None
        The file and line that define it.
    references : tuple of Reference
        Entries in catalogues such as CAPEC, each with its `catalogue` and `entry`.
    attributes : tuple of (str, str)
        Names and values that its file attached to it.
    inputs : tuple of Node
        A gate's inputs, or a conditional component's parents.
    highest : int
        Its level lies between 0, the best, and this.
    caveats : tuple of str
        What was left out or assumed here. Results that rest on the node repeat these, and are
        estimates.

    Examples
    --------
    >>> a, b = mdd.Event("a", 0.1), mdd.Event("b", 0.2)
    >>> top = a & ~b
    >>> isinstance(top, mdd.Node), top.inputs
    (True, (<Event 'a'>, <Gate: not of 1>))
    """

    name: str | None = None
    label: str = ""
    source: Source | None = None
    references: tuple[Reference, ...] = ()
    attributes: tuple[tuple[str, str], ...] = ()
    inputs: tuple[Node, ...] = ()
    highest: int = 1
    caveats: tuple[str, ...] = ()

    @property
    def possible_levels(self) -> tuple[int, ...]:
        """The levels that it may take, in rising order.

        Examples
        --------
        >>> mdd.Event("valve", 0.1, level=2).possible_levels
        (0, 2)
        """
        return tuple(range(self.highest + 1))

    def named(self, name: str, *, label: str | None = None) -> Self:
        """Make a copy under another name.

        The copy of a component is a new component, independent of the original.

        Parameters
        ----------
        name : str
            The copy's name.
        label : str, optional
            Its description; by default the original's.

        Returns
        -------
        Node
            Of the same class.

        Examples
        --------
        >>> a, b = mdd.Event("a", 0.1), mdd.Event("b", 0.2)
        >>> (a | b).named("leak")
        <Gate 'leak': max of 2>
        """
        return changed(self, name=valid_name(name), label=self.label if label is None else label)

    def _below(self) -> Iterable[Node]:
        return self.inputs

    def __and__(self, other: Node) -> Gate:
        return gate("min", (self, other))

    def __or__(self, other: Node) -> Gate:
        return gate("max", (self, other))

    def __xor__(self, other: Node) -> Gate:
        return gate("xor", (self, other))

    def __invert__(self) -> Gate:
        return gate("not", (self,))

    def __bool__(self) -> bool:
        raise Error("a node has no truth value; write & | ~ in place of and, or, not")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


@frozen(eq=False, repr=False, kw_only=True)
class Constant(Node):
    """A node that is always at one level: a house event."""

    level: int = 0

    @property
    def possible_levels(self) -> tuple[int, ...]:
        return (self.level,)


@frozen(eq=False, repr=False, kw_only=True)
class Gate(Node):
    """A node whose level follows from those of its inputs.

    Gates come from the operators ``& | ^ ~`` and from functions such as `maximum`, `at_least` and
    `truth_table`, which check their inputs. Do not call this class yourself.

    Attributes
    ----------
    inputs : tuple of Node
        In the order in which they were given.
    kind : GateKind
        The object that implements it; `operation` is its name.
    k : int
        For an at-least gate, how many inputs must reach a level; else 0.
    detail : object
        A table gate's array of levels, or a sum's terms; else None.
    axes : tuple of tuples of int
        For a table gate, the levels of each input along its axis.
    name, label, source, references, attributes, highest, caveats : as for `Node`

    Examples
    --------
    >>> a, b, c = mdd.Event("a", 0.1), mdd.Event("b", 0.2), mdd.Event("c", 0.3)
    >>> vote = mdd.at_least(2, a, b, c)
    >>> vote.operation, vote.k, len(vote.inputs)
    ('atleast', 2, 3)
    """

    kind: GateKind = LOGICAL["max"]
    k: int = 0
    detail: Any = None
    axes: tuple[tuple[int, ...], ...] = ()

    @property
    def operation(self) -> str:
        """The name of its kind: min, max, atleast, not, xor, ite, table or sum.

        Examples
        --------
        >>> (mdd.Event("a") & mdd.Event("b")).operation
        'min'
        """
        return self.kind.name

    @property
    def possible_levels(self) -> tuple[int, ...]:
        """The levels that it may take, in rising order, as far as the kinds of its gates show.

        MIN and MAX, for one, add no level to those of their inputs. The logic may rule out more.

        Examples
        --------
        >>> (mdd.Event("a", level=2) | mdd.Event("b", level=3)).possible_levels
        (0, 2, 3)
        """
        found: dict[Node, set[int]] = {}
        for node in post_order(list[Node]([self]), passed_on):
            if isinstance(node, Gate):
                passed = set[int]().union(*(found[below] for below in passed_on(node)))
                found[node] = node.kind.possible_levels(node, passed)
            else:
                found[node] = set(node.possible_levels)
        return tuple(sorted(found[self]))

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Gate{name}: {self.operation} of {len(self.inputs)}>"


def passed_on(node: Node) -> Sequence[Node]:
    """The inputs from whose levels its own is picked or mirrored."""
    return node.kind.passed_on(node) if isinstance(node, Gate) else ()


def changed(original: T, **fields: Any) -> T:
    """A copy of a frozen value with some fields replaced, unchecked."""
    duplicate = copy.copy(original)
    for key, value in fields.items():
        object.__setattr__(duplicate, key, value)
    return duplicate


def checked_inputs(inputs: Iterable[Any]) -> tuple[Node, ...]:
    nodes = tuple(inputs)
    for node in nodes:
        if isinstance(node, bool):
            raise Error(
                f"a gate's input must be a component or a gate, not {node}; `==` does not test a "
                "state, but `from_function(lambda level: level == 1, [node])` does"
            )
        if not isinstance(node, Node):
            raise Error(f"a gate's input must be a component or a gate, not {node!r}")
    if not nodes:
        raise Error("a gate needs at least one input")
    return nodes


def gate(
    operation: str, inputs: Iterable[Node], k: int = 0, highest: int = 1, **about: Any
) -> Gate:
    """A logical gate, on a scale that reaches at least `highest`."""
    nodes = checked_inputs(inputs)
    if operation == "atleast" and whole(k, "k", 0, None) > len(nodes):
        raise Error(f"a gate asks for at least {k} of only {len(nodes)} inputs")
    if about.get("name") is not None:
        valid_name(about["name"])
    selected = nodes[1:] if operation == "ite" else nodes  # a condition's level is not passed on
    for node in selected:
        if node.highest > highest:
            highest = node.highest
    return Gate(kind=LOGICAL[operation], inputs=nodes, k=k, highest=highest, **about)


def constant(level: int, *, name: str | None = None) -> Constant:
    """Make a node that is always at one level: a house event.

    Parameters
    ----------
    level : int or bool
        True is 1, and False is 0.
    name : str, optional
        With a name, a parameter table can set it.

    Returns
    -------
    Node

    Examples
    --------
    >>> in_service = mdd.constant(False, name="in service")
    >>> float(mdd.FaultTree(in_service & mdd.Event("a", 0.1)).probability())
    0.0
    """
    level = whole(level, "a level")
    return Constant(name=name, level=level, highest=max(level, 1))


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node under these, each after its inputs."""
    return post_order(roots, attrgetter("inputs"))


def rewritten(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> dict[Node, Node]:
    """The new form of every node that changes when some are replaced."""
    new = dict(replacements)
    for node in walk(roots):
        current = new.get(node, node)
        if current.inputs is node.inputs and any(below in new for below in node.inputs):
            new[node] = changed(current, inputs=tuple(new.get(n, n) for n in node.inputs))
    return new
