"""All the rewrites, in the order that serves the diagrams best."""

from __future__ import annotations

from mdd.compiler.modules import group_private_inputs
from mdd.compiler.rewrites.absorb import absorb
from mdd.compiler.rewrites.canonical import canonical
from mdd.compiler.rewrites.coalesce import coalesce
from mdd.compiler.rewrites.factor import factor
from mdd.compiler.rewrites.fuse import fuse
from mdd.compiler.rewrites.idle_gates import drop_idle_gates
from mdd.compiler.rewrites.push_maps import push_maps
from mdd.graph import Graph

_ROUND = (push_maps, coalesce, absorb, factor, coalesce, fuse)
_MOST_ROUNDS = 3  # one rewrite makes room for another, but each round reads the whole graph


def simplify(graph: Graph, root: int) -> tuple[Graph, int]:
    if graph.is_tree(root):
        # In a tree every gate is a module already.
        return graph, coalesce(graph, push_maps(graph, root))
    return _rewritten(graph, drop_idle_gates(graph, root, _rewritten))


def _rewritten(graph: Graph, root: int) -> tuple[Graph, int]:
    graph, root = canonical(graph, root)
    for _ in range(_MOST_ROUNDS):
        before = root
        for rewrite in _ROUND:
            root = rewrite(graph, root)
        if root == before:
            break
    return graph, group_private_inputs(graph, root)
