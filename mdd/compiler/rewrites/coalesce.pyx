"""Merge a gate into its only parent when both are MIN, or both MAX."""

from mdd.graph cimport Graph

from mdd.graph import MAX, MIN


def coalesce(Graph graph not None, Py_ssize_t root):
    cdef list terms = graph.below(root), kinds = graph.kinds, uses = graph.uses(terms)
    cdef list inputs, new = [None] * (root + 1)
    cdef bytearray merged = bytearray(root + 1)
    cdef Py_ssize_t term, below
    for term in terms:
        kind = kinds[term]
        if kind is MIN or kind is MAX:
            for below in <tuple>graph.inputs[term]:
                if kinds[below] is kind and uses[below] == 1:
                    merged[below] = True
    if merged.find(1) < 0:
        return root
    for term in terms:
        if not graph.inputs[term]:
            new[term] = term
        elif not merged[term]:
            # Gathering from the top keeps a long chain linear.
            inputs = list(graph.inputs[term])
            for below in inputs:
                if merged[below]:
                    inputs.extend(graph.inputs[below])
            inputs = [new[below] for below in inputs if not merged[below]]
            new[term] = graph.with_inputs(term, inputs)
    return new[root]
