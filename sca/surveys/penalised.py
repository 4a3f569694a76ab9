"""Penalised likelihood fits, with smoothing parameters and the negative binomial's theta chosen by REML."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sca.surveys.families import Family, NegativeBinomial

LARGEST_THETA = 1e6
_LOG_SMOOTHING_RANGE = 35.0
_LONGEST_STEP = 5.0


@dataclass(frozen=True)
class Penalty:
    """The roughness of one smooth, `sum(diagonal * coefficients[columns]**2)`."""

    columns: slice
    diagonal: np.ndarray
    rotation: np.ndarray


@dataclass(frozen=True)
class PenalisedFit:
    family: Family
    coefficients: np.ndarray
    covariance: np.ndarray
    edf: np.ndarray
    converged: bool


def fit_penalised(
    matrix: np.ndarray, y: np.ndarray, offset: np.ndarray, family: Family, penalties: Sequence[Penalty] = ()
) -> PenalisedFit:
    """Fit the model. With no penalty and no theta this is an ordinary GLM."""
    criterion = _Reml(matrix, y, offset, family, penalties)
    point = criterion.start()
    settled = True
    if len(point):
        lower, upper = point - _LOG_SMOOTHING_RANGE, point + _LOG_SMOOTHING_RANGE
        if criterion.has_theta:
            lower[-1], upper[-1] = -np.log(LARGEST_THETA), np.log(LARGEST_THETA)
        point, settled = _newton(criterion, point, lower, upper)
    family, ridge = criterion.unpack(point)
    coefficients, finite = fit_coefficients(matrix, y, offset, family, ridge, criterion.coefficients)
    information = _cross(matrix, family.information(matrix @ coefficients + offset))
    covariance, _ = _invert(information + np.diag(ridge))
    # A runaway effect stops moving once its rows' weights fall below rounding; its variance gives it away.
    finite = finite and bool(np.sum(matrix @ covariance * matrix, axis=1).max() < 1e8)
    return PenalisedFit(family, coefficients, covariance, 1 - np.diag(covariance) * ridge, settled and finite)


def fit_coefficients(
    matrix: np.ndarray,
    y: np.ndarray,
    offset: np.ndarray,
    family: Family,
    ridge: np.ndarray,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, bool]:
    """Penalised IRLS with step halving. The flag is false when the linear predictor never stops moving."""

    def objective(coefficients: np.ndarray) -> float:
        return family.deviance(y, matrix @ coefficients + offset) + float(ridge @ coefficients**2)

    if start is None:
        eta = family.start(y)
        weight = family.information(eta)
        start = _invert(_cross(matrix, weight) + np.diag(ridge))[0] @ (matrix.T @ (weight * (eta - offset)))
    coefficients, value = start, objective(start)
    # Rounding in the deviance grows with the counts that cancel in it.
    rounding = 1e-13 * (len(y) + float(y @ np.log1p(y)))
    for _ in range(100):
        score, weight, _ = family.derivatives(y, matrix @ coefficients + offset)
        step = _invert(_cross(matrix, weight) + np.diag(ridge))[0] @ (matrix.T @ score - ridge * coefficients)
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
    """The Laplace approximation to minus the log restricted likelihood, in log smoothing parameters and log theta."""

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
            data = [weight @ (self.matrix[:, each.columns] @ each.rotation.T) ** 2 for each in self.penalties]
            prior = [each.rotation**2 @ each.diagonal for each in self.penalties]
            balance = np.array([one.mean() / other.mean() for one, other in zip(data, prior, strict=True)])
            ratio = np.concatenate([scale * p / d for scale, p, d in zip(balance, prior, data, strict=True)])
            powers = 10.0 ** np.arange(-15, 16)
            share = np.mean(1 / (1 + np.outer(powers, ratio)), axis=1)
            log_smoothing = np.log(balance * powers[max(int(np.sum(share >= 0.4)) - 1, 0)])
        return np.append(log_smoothing, [0.0] * self.has_theta)

    def unpack(self, point: np.ndarray) -> tuple[Family, np.ndarray]:
        family = NegativeBinomial(float(np.exp(point[-1]))) if self.has_theta else self.family
        return family, np.exp(point[: len(self.penalties)]) @ self.diagonals

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        matrix, y = self.matrix, self.y
        family, ridge = self.unpack(point)
        log_smoothing = point[: len(self.penalties)]
        coefficients, finite = fit_coefficients(matrix, y, self.offset, family, ridge, self.coefficients)
        self.coefficients = coefficients if finite else None
        if not finite:
            return np.inf, np.zeros(len(point))
        eta = matrix @ coefficients + self.offset
        _, weight, weight_slope = family.derivatives(y, eta)
        inverse, log_determinant = _invert(_cross(matrix, weight) + np.diag(ridge))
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
    """Newton's method, which keeps its pace on the plateau where a smooth becomes a straight line."""
    value, gradient = criterion(point)

    def pull() -> np.ndarray:
        held = ((point >= upper) & (gradient < 0)) | ((point <= lower) & (gradient > 0))
        return np.where(held, 0.0, np.abs(gradient))

    for _ in range(200):
        if pull().max() < 1e-7:
            break
        free = np.flatnonzero(pull() > 1e-8)
        nudges = 1e-3 * np.eye(len(point))[free]
        hessian = np.array([(criterion(point + nudge)[1] - gradient)[free] for nudge in nudges]) / 1e-3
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
    return point, bool(np.isfinite(value) and pull().max() < 1e-3)


def _cross(matrix: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return matrix.T @ (matrix * weight[:, None])


def _invert(information: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and log determinant. Directions with no information get a vast variance instead of an error."""
    scale = np.sqrt(np.maximum(np.diag(information), 1e-150))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    values = np.maximum(values, 1e-15)
    vectors = vectors / scale[:, None]
    return (vectors / values) @ vectors.T, float(np.log(values).sum() + 2 * np.log(scale).sum())
