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
    effective_size(predicted, size, dispersion) -> for each year, the multinomial size with the same variance
    """

    density: Callable[..., Value]
    adjoint: Callable[..., Value]
    draw: Callable[..., np.ndarray]
    residuals: Callable[..., np.ndarray]
    effective_size: Callable[..., np.ndarray]
    dispersion: Dispersion | None = None


def whole_size(random: np.random.Generator, size: float) -> int:
    """A fractional size is rounded up or down at random, keeping its mean."""
    return max(1, int(size) + int(random.random() < size % 1))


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
    return np.append(np.where(left[:-1] > 0, ndtri(chance), np.nan), np.nan)
