"""Lower bounds on the cost of satisfying a monotone circuit whose gates share their inputs.

This is the landmark cut of Helmert and Domshlak (2009). A landmark is a path set: every solution
holds one of its leaves. So its cheapest leaf's cost can be counted, and taken off all its leaves,
before the next landmark is sought. No cost is counted twice, however the leaves are shared.
"""
cimport cython
from cpython.array cimport array
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport qsort

from mdd.kernel.flat cimport words

from mdd.errors import Error

cdef enum:
    NEVER = 1 << 30  # the cost of what cannot be satisfied
    SHORT_SORT = 12  # inputs; up to here, insertion beats the library's sort


cdef int by_falling_key(const void* first, const void* second) noexcept nogil:
    cdef uint64_t a = (<const uint64_t*>first)[0], b = (<const uint64_t*>second)[0]
    return (a < b) - (a > b)


@cython.final
cdef class Landmarks:
    """Each node is a gate that needs some number of its inputs, which must be earlier nodes; or,
    without inputs, a leaf with a cost. `steps` counts the work done."""

    cdef array needs, costs, starts, edges  # the last node is the gate that is asked about
    cdef array left, height, seen, listed, pending, cursors, keys
    cdef uint32_t size, stamp
    cdef readonly uint64_t steps

    def __init__(self, needs, inputs, costs):
        cdef size_t node, widest = 1
        self.needs, self.costs = array("I", needs), array("I", [min(c, NEVER) for c in costs])
        self.starts, self.edges = array("I", [0]), array("I")
        for node, row in enumerate(inputs):
            if row and not (max(row) < node < len(self.needs) and 0 < self.needs[node] <= len(row)):
                raise Error("a gate needs some of its inputs, which must come before it")
            self.edges.extend(row)
            self.starts.append(len(self.edges))
            widest = max(widest, <size_t>len(row))
        if not len(self.needs) == len(self.costs) == len(self.starts) - 1:
            raise Error("each node needs its inputs and a cost")
        count = len(self.needs) + 1
        self.needs.append(0)
        self.costs.append(0)
        self.starts.append(len(self.edges))
        self.edges.extend(words(widest))
        self.left, self.height, self.seen = words(count), words(count), array("I", bytes(4 * count))
        self.listed, self.pending, self.cursors = words(count), words(count), words(count)
        self.keys = array("Q", bytes(8 * widest))
        self.size = count - 1

    def least(self, size_t need, inputs, free, uint32_t enough, uint64_t step_limit):
        """At most what it costs to satisfy `need` of the inputs, where all leaves under the nodes
        in `free` cost nothing. It stops early beyond `enough`, or once `steps` is at the limit."""
        cdef size_t index, count, node, top = self.size
        cdef uint64_t total = 0
        if self.keys is None or not 0 < need <= len(inputs) <= len(self.keys):
            raise Error("a gate needs some of its inputs, and can be no wider than the others")
        if not all([0 <= own < top for own in (*inputs, *free)]):
            raise Error("there is no such node")
        cdef uint32_t* starts = self.starts.data.as_uints
        cdef uint32_t* listed = self.listed.data.as_uints
        if self.steps >= step_limit:
            return 0
        for index in range(len(inputs)):
            self.edges.data.as_uints[starts[top] + index] = inputs[index]
        starts[top + 1] = starts[top] + len(inputs)
        self.needs.data.as_uints[top] = need
        self.stamp += 1
        count = 0
        for node in free:
            count = self.list_below(node, count)
        for index in range(count):
            self.height.data.as_uints[listed[index]] = 0
        count = self.list_below(top, 0)  # without what is free, which stays at height 0
        for index in range(count):
            self.left.data.as_uints[listed[index]] = self.costs.data.as_uints[listed[index]]
        while total <= enough and self.steps < step_limit:
            count = self.find_heights(count)
            if self.height.data.as_uints[top] == 0:
                break
            total += self.cut()
        return min(total, <uint64_t>NEVER)

    cdef size_t list_below(self, uint32_t root, size_t count) noexcept:
        """Append the nodes not yet seen, inputs first. Returns how many are then listed."""
        cdef uint32_t* starts = self.starts.data.as_uints
        cdef uint32_t* seen = self.seen.data.as_uints
        cdef uint32_t* path = self.pending.data.as_uints
        cdef uint32_t* cursors = self.cursors.data.as_uints
        cdef size_t depth = 0
        cdef uint32_t node = root
        while True:
            self.steps += 1
            if seen[node] != self.stamp:
                seen[node], path[depth], cursors[depth] = self.stamp, node, starts[node]
                depth += 1
            while depth and cursors[depth - 1] == starts[path[depth - 1] + 1]:
                depth -= 1
                self.listed.data.as_uints[count] = path[depth]
                count += 1
            if depth == 0:
                return count
            node = self.edges.data.as_uints[cursors[depth - 1]]
            cursors[depth - 1] += 1

    cdef size_t find_heights(self, size_t count) noexcept:
        """A node's height is the least, over its solutions, of the dearest leaf. Heights only
        fall, so a node at 0 leaves the list. Returns how many stay."""
        cdef uint32_t* starts = self.starts.data.as_uints
        cdef uint32_t* edges = self.edges.data.as_uints
        cdef uint32_t* height = self.height.data.as_uints
        cdef uint32_t* listed = self.listed.data.as_uints
        cdef size_t index, edge, width, kept = 0
        cdef uint32_t node, own, need
        for index in range(count):
            node = listed[index]
            width, need = starts[node + 1] - starts[node], self.needs.data.as_uints[node]
            self.steps += width
            if width == 0:
                own = self.left.data.as_uints[node]
            elif need == 1:
                own = NEVER
                for edge in range(starts[node], starts[node + 1]):
                    own = min(own, height[edges[edge]])
            elif need == width:
                own = 0
                for edge in range(starts[node], starts[node + 1]):
                    own = max(own, height[edges[edge]])
            else:
                own = self.highest_first(node)[width - need] >> 32
            height[node] = own
            if own:
                listed[kept] = node
                kept += 1
        return kept

    cdef uint64_t* highest_first(self, uint32_t node) noexcept:
        """The node's inputs, each with its height in the upper half of a word."""
        cdef uint32_t* starts = self.starts.data.as_uints
        cdef uint32_t* inputs = self.edges.data.as_uints + starts[node]
        cdef uint64_t* keys = <uint64_t*>self.keys.data.as_voidptr
        cdef size_t index, place, width = starts[node + 1] - starts[node]
        cdef uint64_t key
        for index in range(width):
            key = <uint64_t>self.height.data.as_uints[inputs[index]] << 32 | inputs[index]
            place = index
            while width <= SHORT_SORT and place and keys[place - 1] < key:
                keys[place] = keys[place - 1]
                place -= 1
            keys[place] = key
        if width > SHORT_SORT:
            qsort(keys, width, sizeof(uint64_t), by_falling_key)
        self.steps += width
        return keys

    cdef uint32_t cut(self) noexcept:
        """Find one landmark, and take its cost off. A gate that needs k of n inputs needs one of
        any n - k + 1, so those are followed: the highest, none of which is at 0."""
        cdef uint32_t* starts = self.starts.data.as_uints
        cdef uint32_t* seen = self.seen.data.as_uints
        cdef uint32_t* reached = self.pending.data.as_uints
        cdef uint32_t* left = self.left.data.as_uints
        cdef uint64_t* keys
        cdef size_t index = 0, count = 1, width, rank
        cdef uint32_t node, below, cost = NEVER
        self.stamp += 1
        reached[0] = self.size
        while index < count:
            node = reached[index]
            index += 1
            width = starts[node + 1] - starts[node]
            if width == 0:
                cost = min(cost, left[node])
                continue
            keys = self.highest_first(node)
            for rank in range(width - self.needs.data.as_uints[node] + 1):
                below = <uint32_t>keys[rank]
                if seen[below] != self.stamp:
                    seen[below], reached[count] = self.stamp, below
                    count += 1
        for index in range(count):
            if starts[reached[index] + 1] == starts[reached[index]]:
                left[reached[index]] -= cost
        return cost
