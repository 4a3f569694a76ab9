"""Natural cubic regression splines."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline


@dataclass(frozen=True)
class Spline:
    """A natural cubic spline that sums to zero over the data it was built on.

    Its roughness, the integral of the squared second derivative, is `sum(penalty * coefficients**2)`. A diagonal
    penalty keeps the fit well conditioned however large the smoothing parameter grows.
    """

    knots: np.ndarray
    to_knot_values: np.ndarray  # turns the coefficients into the spline's values at its knots
    penalty: np.ndarray
    rotation: np.ndarray  # the eigenvectors that make the penalty diagonal; the first is the straight line

    @classmethod
    def through(cls, x: np.ndarray, n_knots: int) -> "Spline":
        """Put the knots at evenly spaced quantiles of the distinct values of `x`."""
        knots = np.quantile(np.unique(x), np.linspace(0, 1, n_knots))
        column_means = _cardinal_basis(knots, x).mean(axis=0)
        centred = np.linalg.qr(column_means[:, None], mode="complete").Q[:, 1:]
        penalty, rotation = np.linalg.eigh(centred.T @ _roughness(knots) @ centred)
        # The straight line is known exactly; an eigenvector finds it only roughly when the knots are very uneven.
        line = knots - column_means @ knots
        rotation[:, 0] = centred.T @ line / np.linalg.norm(line)
        penalty[0] = 0.0
        return cls(knots, centred @ rotation, penalty / penalty[-1], rotation)

    def basis(self, x: np.ndarray) -> np.ndarray:
        return _cardinal_basis(self.knots, x) @ self.to_knot_values


def _cardinal_basis(knots: np.ndarray, x: np.ndarray) -> np.ndarray:
    """One column for each knot: the spline that is 1 there and 0 at the others, straight beyond the end knots."""
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    inside = np.clip(x, knots[0], knots[-1])
    return spline(inside) + spline(inside, 1) * (x - inside)[:, None]


def _roughness(knots: np.ndarray) -> np.ndarray:
    """Integrals of products of second derivatives, which are linear between the knots."""
    knots = (knots - knots[0]) / (knots[-1] - knots[0])
    curvature = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(knots, 2)
    width = np.diff(knots)[:, None]
    left, right = curvature[:-1], curvature[1:]
    return (left.T @ (width * (2 * left + right)) + right.T @ (width * (left + 2 * right))) / 6
