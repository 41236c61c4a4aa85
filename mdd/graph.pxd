cimport cython


@cython.final
cdef class Graph:
    cdef readonly list kinds, inputs, details, highest
    cdef dict _numbers

    cpdef add(self, kind, tuple inputs, detail, highest)
    cpdef constant(self, value)
    cpdef variable(self, number, radix)
    cpdef extremum(self, kind, inputs)
    cpdef with_inputs(self, term, inputs)
    cpdef list below(self, Py_ssize_t root)
    cpdef dict parents(self, terms)
    cdef list uses(self, list terms)
    cdef list renamed(self, Py_ssize_t term, list new)
