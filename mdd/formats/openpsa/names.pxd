cimport cython


@cython.final
cdef class Names:
    cdef readonly dict kinds
    cdef dict by_path
    cdef set public_names
    cdef list unindexed

    cpdef str declare(self, str name, scope, bint private, str kind)
    cpdef str resolve(self, str reference, scope, str kind=*)
    cdef int index(self) except -1
    cdef list candidates(self, str reference, str path)
