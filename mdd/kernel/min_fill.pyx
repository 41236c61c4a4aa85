"""Elimination orders by the min-fill heuristic, on a matrix of bits."""
cimport cython
from cpython.array cimport array
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t

from mdd.kernel.chance cimport uniform
from mdd.kernel.flat cimport reals, words
from mdd.kernel.machine cimport highest_bit

from mdd.errors import Error

cdef enum:
    MOST_NEIGHBOURS = 62
    NEIGHBOURS_PER_FILL = 50  # the degree counts so little that it mostly breaks ties


@cython.final
cdef class _Graph:
    cdef array matrix, degrees, fills, noise
    cdef size_t count, width, widest

    cdef inline uint32_t* row(self, size_t vertex) noexcept nogil:
        return self.matrix.data.as_uints + vertex * self.width

    cdef inline bint joined(self, size_t first, size_t second) noexcept nogil:
        return self.row(first)[second >> 5] >> (second & 31) & 1

    cdef inline void flip(self, size_t first, size_t second, int change) noexcept nogil:
        self.row(first)[second >> 5] ^= 1U << (second & 31)
        self.row(second)[first >> 5] ^= 1U << (first & 31)
        self.degrees.data.as_uints[first] += change
        self.degrees.data.as_uints[second] += change

    cdef size_t neighbours(self, size_t vertex, uint32_t* found) noexcept nogil:
        cdef size_t word, count = 0
        cdef uint32_t bits
        for word in range(self.width):
            bits = self.row(vertex)[word]
            while bits:
                found[count] = 32 * word + highest_bit(bits & (~bits + 1))
                count += 1
                bits &= bits - 1
        return count

    cdef void score(self, size_t vertex) noexcept nogil:
        """The edges that its neighbours lack among themselves."""
        cdef uint32_t around[MOST_NEIGHBOURS]
        cdef size_t first, second, count, missing = 0
        self.fills.data.as_doubles[vertex] = INFINITY
        if self.degrees.data.as_uints[vertex] <= self.widest:
            count = self.neighbours(vertex, around)
            for first in range(count):
                for second in range(first):
                    missing += not self.joined(around[first], around[second])
            self.fills.data.as_doubles[vertex] = missing + <double>count / NEIGHBOURS_PER_FILL

    cdef size_t best(self) noexcept nogil:
        """`count` if every vertex has too many neighbours."""
        cdef size_t vertex, best = self.count
        cdef double score, least = INFINITY
        for vertex in range(self.count):
            score = self.fills.data.as_doubles[vertex] * self.noise.data.as_doubles[vertex]
            if score < least:
                best, least = vertex, score
        return best

    cdef size_t eliminate(self, size_t vertex, uint32_t* around) noexcept nogil:
        """Remove a vertex, and join its neighbours."""
        cdef size_t first, second, word, count = self.neighbours(vertex, around)
        cdef uint32_t bits
        for first in range(count):
            self.flip(vertex, around[first], -1)
        for first in range(count):
            for second in range(first):
                if not self.joined(around[first], around[second]):
                    self.flip(around[first], around[second], 1)
                    for word in range(self.width):
                        bits = self.row(around[first])[word] & self.row(around[second])[word]
                        while bits:
                            self.fills.data.as_doubles[
                                32 * word + highest_bit(bits & (~bits + 1))] -= 1
                            bits &= bits - 1
        for first in range(count):
            self.score(around[first])
        self.fills.data.as_doubles[vertex] = INFINITY
        return count


def min_fill(size_t count, cliques, size_t widest, double noise, uint64_t seed):
    """Always eliminate the vertex whose neighbours lack the fewest edges among themselves.

    Gives each vertex, in turn, with the neighbours that it then has; or None once all have more
    than `widest`. Each vertex's score is raised by a random share of at most `noise`.
    """
    cdef _Graph graph = _Graph()
    cdef size_t first, second, vertex, size, _
    cdef uint32_t around[MOST_NEIGHBOURS]
    cdef dict order = {}
    graph.count, graph.width = count, count // 32 + 1
    graph.widest = min(widest, <size_t>MOST_NEIGHBOURS)
    graph.matrix, graph.degrees = words(count * graph.width), words(count)
    graph.fills, graph.noise = reals(count), reals(count)
    for clique in cliques:
        for first in clique:
            for second in clique:
                if first >= count or second >= count:
                    raise Error("a vertex is out of range")
                if first != second and not graph.joined(first, second):
                    graph.flip(first, second, 1)
    for vertex in range(count):
        graph.noise.data.as_doubles[vertex] = 1 + noise * uniform(&seed)
        graph.score(vertex)
    for _ in range(count):
        vertex = graph.best()
        if vertex == count:
            return None
        size = graph.eliminate(vertex, around)
        order[vertex] = [around[first] for first in range(size)]
    return order
