cimport cython


@cython.final
cdef class Names:
    cdef readonly dict by_path, kinds
    cdef readonly set public_names

    cpdef str declare(self, str name, scope, bint private, str kind)
    cpdef str resolve(self, str reference, scope, str kind=*)
    cdef list candidates(self, str reference, str path)
