"""Fit a model by penalised likelihood, choosing its smoothing parameters and the negative binomial's theta.

They are chosen by restricted maximum likelihood (REML), after Wood (2011), Journal of the Royal Statistical Society
B 73: 3-36. X is the model `matrix`, b the coefficients and W the information in each row. The penalty is b' S b,
where S is diagonal; `ridge` holds that diagonal, with the smoothing parameters multiplied in.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sca.surveys.additive_models.families import Family, NegativeBinomial

LARGEST_THETA = 1e6  # by here the negative binomial cannot be told from the Poisson
_LOG_SMOOTHING_RANGE = 35.0  # how far a log smoothing parameter may move from its start
_LONGEST_STEP = 5.0  # the most that one Newton step may change a log smoothing parameter or log theta
_DIFFERENCE_STEP = 1e-3  # for the Hessian of the REML criterion, by finite differences of its gradient
_RUNAWAY_VARIANCE = 1e8  # a linear predictor with a larger variance is not bounded by the data


@dataclass(frozen=True)
class Penalty:
    """The roughness of one smooth, `sum(diagonal * coefficients[columns]**2)`."""

    columns: slice
    diagonal: np.ndarray
    rotation: np.ndarray  # as in `Spline`; it serves only to choose the first smoothing parameter


@dataclass(frozen=True)
class PenalisedFit:
    """The coefficients, their covariance (X'WX + S)^-1, and each one's effective degrees of freedom (edf)."""

    family: Family
    coefficients: np.ndarray
    covariance: np.ndarray
    edf: np.ndarray
    converged: bool


def fit_penalised(
    matrix: np.ndarray, y: np.ndarray, offset: np.ndarray, family: Family, penalties: Sequence[Penalty] = ()
) -> PenalisedFit:
    """Fit the model. With no penalty and no theta this is an ordinary generalised linear model."""
    criterion = _Reml(matrix, y, offset, family, penalties)
    point = criterion.start()
    settled = True
    if len(point):
        lower, upper = point - _LOG_SMOOTHING_RANGE, point + _LOG_SMOOTHING_RANGE
        if criterion.has_theta:
            lower[-1], upper[-1] = -np.log(LARGEST_THETA), np.log(LARGEST_THETA)
        point, settled = _newton(criterion, point, lower, upper)
    family, ridge = criterion.unpack(point)
    coefficients, converged = fit_coefficients(matrix, y, offset, family, ridge, criterion.coefficients)
    information = _weighted_crossproduct(matrix, family.information(matrix @ coefficients + offset))
    covariance, _ = _invert(information + np.diag(ridge))
    # A runaway effect stops moving once its rows' weights fall below rounding; it shows as a vast variance.
    eta_variance = np.sum(matrix @ covariance * matrix, axis=1)
    bounded = bool(eta_variance.max() < _RUNAWAY_VARIANCE)
    edf = 1 - np.diag(covariance) * ridge
    return PenalisedFit(family, coefficients, covariance, edf, settled and converged and bounded)


def fit_coefficients(
    matrix: np.ndarray,
    y: np.ndarray,
    offset: np.ndarray,
    family: Family,
    ridge: np.ndarray,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, bool]:
    """Minimise deviance + b' S b by iteratively reweighted least squares, and say whether that converged.

    Each step is (X'WX + S)^-1 (X' score - S b), halved until the objective does not rise.
    """

    def objective(coefficients: np.ndarray) -> float:
        return family.deviance(y, matrix @ coefficients + offset) + float(ridge @ coefficients**2)

    if start is None:
        eta = family.start(y)
        weight = family.information(eta)
        inverse, _ = _invert(_weighted_crossproduct(matrix, weight) + np.diag(ridge))
        start = inverse @ (matrix.T @ (weight * (eta - offset)))
    coefficients, value = start, objective(start)
    # Rounding in the deviance grows with the counts that cancel in it.
    rounding = 1e-13 * (len(y) + float(y @ np.log1p(y)))
    for _ in range(100):
        score, weight, _ = family.derivatives(y, matrix @ coefficients + offset)
        inverse, _ = _invert(_weighted_crossproduct(matrix, weight) + np.diag(ridge))
        step = inverse @ (matrix.T @ score - ridge * coefficients)
        if np.abs(matrix @ step).max(initial=0) < 1e-6:
            return coefficients + step, True
        for _ in range(50):
            trial = objective(coefficients + step)
            if trial <= value + rounding:
                break
            step = step / 2
        else:
            break
        coefficients, value = coefficients + step, trial
    return coefficients, False


class _Reml:
    """Minus the log restricted likelihood by the Laplace approximation, with its gradient.

    value = -log likelihood + (b' S b + log|X'WX + S| - sum(rank * log smoothing parameter)) / 2

    A `point` holds the log smoothing parameters and then, for the negative binomial, log theta.
    """

    def __init__(
        self, matrix: np.ndarray, y: np.ndarray, offset: np.ndarray, family: Family, penalties: Sequence[Penalty]
    ) -> None:
        self.matrix, self.y, self.offset, self.family, self.penalties = matrix, y, offset, family, penalties
        self.has_theta = isinstance(family, NegativeBinomial)
        self.diagonals = np.zeros((len(penalties), matrix.shape[1]))
        for diagonal, penalty in zip(self.diagonals, penalties, strict=True):
            diagonal[penalty.columns] = penalty.diagonal
        self.ranks = np.count_nonzero(self.diagonals, axis=1)
        self.coefficients: np.ndarray | None = None

    def start(self) -> np.ndarray:
        """Start where the data carry a little under 40% of the weight on the values at the knots.

        The criterion can have several minima. This is where mgcv starts, so that both usually reach the same one.
        """
        log_smoothing = np.zeros(len(self.penalties))
        if self.penalties:
            weight = self.family.information(self.family.start(self.y))
            # The information in the data and in the penalty about each smooth's values at its knots.
            in_data, in_penalty = [], []
            for penalty in self.penalties:
                in_data.append(weight @ (self.matrix[:, penalty.columns] @ penalty.rotation.T) ** 2)
                in_penalty.append(penalty.rotation**2 @ penalty.diagonal)
            smooths = range(len(self.penalties))
            # Balance the two within each smooth, then scale all the smooths by one power of ten.
            balance = np.array([in_data[smooth].mean() / in_penalty[smooth].mean() for smooth in smooths])
            ratio = np.concatenate([balance[smooth] * in_penalty[smooth] / in_data[smooth] for smooth in smooths])
            powers = 10.0 ** np.arange(-15, 16)
            data_share = np.mean(1 / (1 + np.outer(powers, ratio)), axis=1)
            last_above = max(int(np.sum(data_share >= 0.4)) - 1, 0)
            log_smoothing = np.log(balance * powers[last_above])
        if self.has_theta:
            return np.append(log_smoothing, 0.0)
        return log_smoothing

    def unpack(self, point: np.ndarray) -> tuple[Family, np.ndarray]:
        """The family and the diagonal of S at a point."""
        family = NegativeBinomial(float(np.exp(point[-1]))) if self.has_theta else self.family
        return family, np.exp(point[: len(self.penalties)]) @ self.diagonals

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        matrix, y = self.matrix, self.y
        family, ridge = self.unpack(point)
        log_smoothing = point[: len(self.penalties)]
        coefficients, converged = fit_coefficients(matrix, y, self.offset, family, ridge, self.coefficients)
        self.coefficients = coefficients if converged else None
        if not converged:
            return np.inf, np.zeros(len(point))
        eta = matrix @ coefficients + self.offset
        _, weight, weight_slope = family.derivatives(y, eta)
        inverse, log_determinant = _invert(_weighted_crossproduct(matrix, weight) + np.diag(ridge))
        value = (ridge @ coefficients**2 + log_determinant - self.ranks @ log_smoothing) / 2
        value -= family.log_likelihood(y, eta)

        # The determinant also moves with the coefficients, through the weights.
        leverage = np.sum(matrix @ inverse * matrix, axis=1)
        through_weights = inverse @ (matrix.T @ (leverage * weight_slope))
        by_coefficient = coefficients**2 + np.diag(inverse) - through_weights * coefficients
        gradient = (np.exp(log_smoothing) * (self.diagonals @ by_coefficient) - self.ranks) / 2
        if isinstance(family, NegativeBinomial):
            d_likelihood, d_score, d_weight = family.theta_derivatives(y, eta)
            d_determinant = leverage @ d_weight + through_weights @ (matrix.T @ d_score)
            gradient = np.append(gradient, d_determinant / 2 - d_likelihood)
        return float(value), gradient


def _newton(
    criterion: Callable[[np.ndarray], tuple[float, np.ndarray]], point: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Minimise the criterion within bounds, and say whether the gradient vanished.

    Newton's method is used because it does not stall on the plateau where a smooth becomes a straight line.
    """
    value, gradient = criterion(point)

    def free_slope() -> np.ndarray:
        """The size of the gradient, or 0 where a bound blocks the way downhill."""
        blocked = ((point >= upper) & (gradient < 0)) | ((point <= lower) & (gradient > 0))
        return np.where(blocked, 0.0, np.abs(gradient))

    for _ in range(200):
        if free_slope().max() < 1e-7:
            break
        free = np.flatnonzero(free_slope() > 1e-8)
        shifts = _DIFFERENCE_STEP * np.eye(len(point))[free]
        shifted_gradients = np.array([criterion(point + shift)[1] for shift in shifts])
        hessian = (shifted_gradients - gradient)[:, free] / _DIFFERENCE_STEP
        # Taking the size of each curvature makes the step go downhill even where the criterion is not convex.
        curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        step = np.zeros(len(point))
        step[free] = -axes @ (axes.T @ gradient[free] / np.maximum(np.abs(curvature), 1e-10))
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(25):
            trial = np.clip(point + step, lower, upper)
            trial_value, trial_gradient = criterion(trial)
            # Close to the minimum the value is all rounding, and only the gradient shows progress.
            flatter = np.abs(trial_gradient[free]).max() < 0.9 * np.abs(gradient[free]).max()
            if trial_value < value - 1e-12 * abs(value) or (flatter and trial_value < value + 1e-9 * abs(value)):
                break
            step /= 2
        else:
            break
        point, value, gradient = trial, trial_value, trial_gradient
    return point, bool(np.isfinite(value) and free_slope().max() < 1e-3)


def _weighted_crossproduct(matrix: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """X'WX."""
    return matrix.T @ (matrix * weight[:, None])


def _invert(information: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and log determinant. Directions with no information get a vast variance instead of an error."""
    scale = np.sqrt(np.maximum(np.diag(information), 1e-150))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    values = np.maximum(values, 1e-15)
    vectors = vectors / scale[:, None]
    return (vectors / values) @ vectors.T, float(np.log(values).sum() + 2 * np.log(scale).sum())
