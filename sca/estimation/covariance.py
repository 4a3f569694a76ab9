"""Invert a Hessian, or say which parameters prevent it."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

# A variance this many times what it would be with all other parameters known is rounding error, not information.
MOST_INFLATION = 1e9
# Curvature below this is a standard error above 1000 on the scale of estimation, even with all else known.
LEAST_CURVATURE = 1e-6


class Inversion(NamedTuple):
    covariance: np.ndarray | None  # 0 for parameters that are held
    confounded: np.ndarray  # positions, if there is no covariance
    idle: np.ndarray  # held because the data do not determine them
    flat_directions: np.ndarray  # a column for each of those


def invert_what_is_known(hessian: np.ndarray, on_bound: np.ndarray, dispensable: np.ndarray) -> Inversion:
    """Holds parameters on a bound, those with no curvature, and `dispensable` ones that only mimic each other."""
    idle = ~on_bound & (np.abs(hessian.diagonal()) < LEAST_CURVATURE)
    spare, culprits = np.zeros_like(idle), np.empty(0, int)
    while True:
        used = np.flatnonzero(~(on_bound | idle | spare))
        block = hessian if len(used) == len(idle) else hessian[used][:, used]
        if (inverse := invert(block)) is not None:
            break
        culprits = used[confounded(block)]
        if not len(culprits) or not dispensable[culprits].all():
            return Inversion(None, culprits, idle, _axes(idle))
        spare[culprits[0]] = True
    covariance = inverse
    if len(used) < len(idle):
        covariance = np.zeros_like(hessian)
        covariance[np.ix_(used, used)] = inverse
    directions = _axes(idle | spare)
    if spare.any():
        flat = _axes(spare) - covariance @ hessian[:, spare]
        flat /= np.abs(flat).max(axis=0)
        if (np.einsum("ij,ij->j", flat, hessian @ flat) < -1e3 * LEAST_CURVATURE).any():
            return Inversion(None, culprits, idle, _axes(idle))  # a saddle, not a flat
        directions[:, spare[idle | spare]] = flat
    return Inversion(covariance, np.empty(0, int), idle | spare, directions)


def _axes(chosen: np.ndarray) -> np.ndarray:
    return (np.arange(len(chosen))[:, None] == np.flatnonzero(chosen)).astype(float)


def invert(hessian: np.ndarray) -> np.ndarray | None:
    """The inverse, or None if the matrix is not safely positive definite. Parameters' units play no part."""
    if not hessian.size:
        return hessian.copy()
    factor, failed = lapack.dpotrf(hessian, lower=False, clean=True)
    if failed:
        return None
    inverse, failed = lapack.dpotri(factor, lower=False, overwrite_c=True)
    variances = inverse.diagonal().copy()
    if failed or not (variances * hessian.diagonal()).max() < MOST_INFLATION:
        return None
    inverse = inverse + inverse.T
    np.fill_diagonal(inverse, variances)
    return inverse


def confounded(hessian: np.ndarray) -> np.ndarray:
    """Positions of the parameters that load on flat or downhill directions, heaviest first."""
    if not np.isfinite(hessian).all():
        return np.flatnonzero(~np.isfinite(hessian.diagonal()))
    scale = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-300))
    eigenvalues, directions = np.linalg.eigh(hessian / np.outer(scale, scale))
    flat = directions[:, eigenvalues <= max(eigenvalues[0], 10 / MOST_INFLATION)]
    # Judge each direction on the scale of estimation too, or tightly measured parameters would hide the others.
    moves = np.abs(flat / scale[:, None])
    scaled = np.abs(flat) / np.abs(flat).max(axis=0)
    loading = np.where(scaled > 1e-3, np.maximum(moves / moves.max(axis=0), scaled), 0.0).max(axis=1)
    order = np.argsort(-loading.round(2), kind="stable")
    return order[loading[order] > 0.1]


def delta_method(jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Standard errors of quantities with these derivatives, a row for each."""
    columns = jacobian.T  # as the sweeps lay it out, so nothing is copied
    return np.sqrt(np.maximum(np.einsum("ij,ij->j", covariance @ columns, columns), 0.0))
