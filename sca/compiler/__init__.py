"""Kernels, their number types and the cache of compiled code. Only this package knows numba's insides."""
