"""Invert a Hessian, or say which parameters prevent it."""

import numpy as np
from scipy.linalg import lapack

# A variance this many times what it would be with all other parameters known is rounding error, not information.
MOST_INFLATION = 1e9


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
    return np.sqrt(np.maximum(np.einsum("ij,ij->i", jacobian @ covariance, jacobian), 0.0))
