"""Give inputs that always occur together a gate of their own."""

from mdd.graph cimport Graph

from mdd.graph import MAX, MIN


def fuse(Graph graph not None, Py_ssize_t root):
    cdef list terms = graph.below(root), new = [None] * (root + 1), inputs
    cdef dict leaders = _leaders(graph, terms)
    if not leaders:
        return root
    for term in terms:
        inputs, kind = graph.renamed(term, new), graph.kinds[term]
        if (kind is MIN or kind is MAX) and not leaders.keys().isdisjoint(graph.inputs[term]):
            inputs = _fused(graph, term, inputs, leaders)
        new[term] = graph.with_inputs(term, inputs) if inputs else term
    return new[root]


cdef dict _leaders(Graph graph, list terms):
    """For each term that has companions, the first of their group."""
    cdef dict companions = {}, leaders = {}
    cdef list users, group
    for term, users in graph.parents(terms).items():
        if len(users) > 1 and _all_min_or_all_max(graph, users):
            companions.setdefault(tuple(users), []).append(term)
    for group in companions.values():
        if len(group) > 1:
            for term in group:
                leaders[term] = group[0]
    return leaders


cdef bint _all_min_or_all_max(Graph graph, list terms) except -1:
    kind = graph.kinds[terms[0]]
    for term in terms:
        if graph.kinds[term] is not kind:
            return False
    return kind is MIN or kind is MAX


cdef list _fused(Graph graph, term, list inputs, dict leaders):
    cdef dict groups = {}
    for old, new in zip(graph.inputs[term], inputs):
        groups.setdefault(leaders.get(old, old), []).append(new)
    kind = graph.kinds[term]
    return [g[0] if len(g) == 1 else graph.extremum(kind, g) for g in groups.values()]
