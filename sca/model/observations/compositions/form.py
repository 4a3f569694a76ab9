"""What a composition likelihood supplies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Value

# Predicted proportions are raised to this, so that an age that cannot be caught costs a finite amount.
FLOOR = 1e-15
# One-step-ahead probabilities stay this far inside 0 and 1, which caps residuals near 7.
EDGE = 1e-12


class Dispersion(NamedTuple):
    """A likelihood's own parameter, estimated on the log scale. These are on the natural one."""

    start: float
    lower: float
    upper: float


class Likelihood(NamedTuple):
    """Proportions add up to 1 and `size` is the sample size. Kernels get the log of the dispersion, the rest its value.

    density(observed, predicted, n_bins, size, log_dispersion) -> negative log likelihood
    adjoint(observed, predicted, n_bins, size, log_dispersion, weight, d_predicted) -> derivative by log_dispersion
    draw(random, predicted, size, dispersion) -> one year's proportions
    residuals(random, observed, predicted, size, dispersion) -> one year's one-step-ahead residuals, NaN where none
    residual_slopes(observed, predicted, jacobian, size, effective_size, dispersion) -> for all years, how far those
        residuals fall as each parameter rises; `jacobian` is year by age by parameter
    effective_size(predicted, size, dispersion) -> for each year, the multinomial size with the same variance
    """

    density: Callable[..., Value]
    adjoint: Callable[..., Value]
    draw: Callable[..., np.ndarray]
    residuals: Callable[..., np.ndarray]
    residual_slopes: Callable[..., np.ndarray]
    effective_size: Callable[..., np.ndarray]
    dispersion: Dispersion | None = None
    zero_is_missing: bool = False  # an age observed as 0 is left out of that year


def whole_size(random: np.random.Generator, size: float) -> int:
    """A fractional size is rounded up or down at random, keeping its mean."""
    fish = int(size)
    if random.random() < size % 1:
        fish += 1
    return max(1, fish)


def count_residuals(
    random: np.random.Generator,
    observed: np.ndarray,
    size: float,
    below: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Randomised quantile residuals of each age's count, given the younger ones (Trijoulet et al. 2023).

    `below(count, left)` is the chance of at most `count` of the `left` fish that the younger ages have not taken.
    """
    from scipy.special import ndtri

    # Rounding the running total keeps the counts whole and their sum right.
    running = np.round(np.cumsum(observed) * max(1, round(size)))
    counts = np.diff(running, prepend=0.0)
    left = running[-1] - running + counts
    low, high = below(counts[:-1] - 1, left[:-1]), below(counts[:-1], left[:-1])
    chance = np.clip(low + random.random(len(low)) * (high - low), EDGE, 1 - EDGE)
    residuals = np.where(left[:-1] > 0, ndtri(chance), np.nan)
    return np.append(residuals, np.nan)  # the last age takes whatever is left, so it has none


def count_slopes(
    observed: np.ndarray,
    predicted: np.ndarray,
    jacobian: np.ndarray,
    size: np.ndarray,
    effective_size: np.ndarray,
    dispersion: float,
) -> np.ndarray:
    """The slopes of `count_residuals`. Each age is binomial among the n fish that the younger ages have left.

    With chance p, its residual falls by  sqrt(n p (1 - p))  for each unit that the log odds of p rise.
    """
    older = np.maximum(sum_of_older(predicted), 1e-300)
    fish_left = effective_size[:, None] * (observed + sum_of_older(observed))
    log_odds_slopes = jacobian / predicted[..., None] - sum_of_older(jacobian) / older[..., None]
    return log_odds_slopes * (np.sqrt(fish_left * predicted * older) / (predicted + older))[..., None]


def sum_of_older(values: np.ndarray) -> np.ndarray:
    """For each age, the sum over those above it. Ages are on the second axis."""
    sums = np.zeros(values.shape)
    sums[:, :-1] = np.cumsum(values[:, :0:-1], axis=1)[:, ::-1]
    return sums
