"""scipy's LAPACK as compiled code can call it."""

import ctypes
from functools import cache
from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, address, call, kernel

# Fortran takes every argument by address. These are places in `Lapack.words`.
_UPPER, _PLAIN, _TRANSPOSED, _ONE, _SIZE, _STRIDE, _STATUS = range(7)


class Lapack(NamedTuple):
    dpotrf: int
    dtrsv: int
    words: Ints


def lapack() -> Lapack:
    return Lapack(*_routines(), np.array([ord("U"), ord("N"), ord("T"), 1, 0, 0, 0]))


@cache
def _routines() -> tuple[int, int]:
    from scipy.linalg import cython_blas, cython_lapack

    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    factor, solve = cython_lapack.__pyx_capi__["dpotrf"], cython_blas.__pyx_capi__["dtrsv"]
    return get_pointer(factor, get_name(factor)), get_pointer(solve, get_name(solve))


@kernel
def factorise(routines: Lapack, matrix: Floats2, size: int) -> bool:
    """Overwrite the lower triangle of the leading block with its Cholesky factor, if it has one."""
    words, at = routines.words, address(routines.words)
    words[_SIZE], words[_STRIDE], words[_STATUS] = size, matrix.shape[1], 0
    call(routines.dpotrf, at + 8 * _UPPER, at + 8 * _SIZE, matrix, at + 8 * _STRIDE, at + 8 * _STATUS)
    return words[_STATUS] == 0


@kernel
def solve(routines: Lapack, factor: Floats2, vector: Floats) -> None:
    """Overwrite `vector` with the solution, for the matrix last factorised."""
    at = address(routines.words)
    upper, plain, size, stride = at + 8 * _UPPER, at + 8 * _PLAIN, at + 8 * _SIZE, at + 8 * _STRIDE
    call(routines.dtrsv, upper, at + 8 * _TRANSPOSED, plain, size, factor, stride, vector, at + 8 * _ONE)
    call(routines.dtrsv, upper, plain, plain, size, factor, stride, vector, at + 8 * _ONE)
