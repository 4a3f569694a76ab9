"""The Cholesky factorisation and its solves, from scipy's LAPACK and BLAS, as kernels can call them.

Fortran stores a matrix by columns, so what it calls the upper triangle is the lower one here.
"""

import ctypes
from functools import cache
from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, address, call, kernel

# Fortran takes every argument by address, even a letter or a size. These are their places in `Lapack.words`.
_UPPER, _PLAIN, _TRANSPOSED, _ONE, _SIZE, _STRIDE, _STATUS = range(7)
_WORD_BYTES = 8


class Lapack(NamedTuple):
    dpotrf: int  # the address of the Cholesky factorisation
    dtrsv: int  # the address of the triangular solve
    words: Ints


def lapack() -> Lapack:
    return Lapack(*_routines(), np.array([ord("U"), ord("N"), ord("T"), 1, 0, 0, 0]))


@cache
def _routines() -> tuple[int, int]:
    """The addresses of dpotrf and dtrsv, from the capsules in which scipy offers them to Cython."""
    from scipy.linalg import cython_blas, cython_lapack

    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    factor, solve = cython_lapack.__pyx_capi__["dpotrf"], cython_blas.__pyx_capi__["dtrsv"]
    return get_pointer(factor, get_name(factor)), get_pointer(solve, get_name(solve))


@kernel
def _argument(routines: Lapack, place: int) -> int:
    return address(routines.words) + _WORD_BYTES * place


@kernel
def factorise(routines: Lapack, matrix: Floats2, size: int) -> bool:
    """Overwrite the lower triangle of the leading block A with L, where A = L L'. False if A has no such factor."""
    words = routines.words
    words[_SIZE] = size
    words[_STRIDE] = matrix.shape[1]
    words[_STATUS] = 0
    upper, status = _argument(routines, _UPPER), _argument(routines, _STATUS)
    call(routines.dpotrf, upper, _argument(routines, _SIZE), matrix, _argument(routines, _STRIDE), status)
    return words[_STATUS] == 0


@kernel
def solve(routines: Lapack, factor: Floats2, vector: Floats) -> None:
    """Overwrite `vector` b with the x that solves A x = b, for the matrix last factorised: L y = b, then L' x = y."""
    upper, one = _argument(routines, _UPPER), _argument(routines, _ONE)
    plain, transposed = _argument(routines, _PLAIN), _argument(routines, _TRANSPOSED)
    size, stride = _argument(routines, _SIZE), _argument(routines, _STRIDE)
    call(routines.dtrsv, upper, transposed, plain, size, factor, stride, vector, one)
    call(routines.dtrsv, upper, plain, plain, size, factor, stride, vector, one)
