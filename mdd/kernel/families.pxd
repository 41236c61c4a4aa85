from mdd.kernel.store cimport Id, Nodes

cdef Id zdd_apply(Nodes* nodes, Id operation, Id f, Id g) noexcept nogil
