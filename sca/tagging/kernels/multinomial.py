"""The multinomial distribution of a cohort's returns: its likelihood, random draw, residuals and goodness of fit.

Each of the N fish of a cohort is reported in one cell with one fate, or is never seen. With n returns and probability P
for each cell and fate, the cohort's log likelihood, without its constant, is

    Σ n log P + (N − Σ n) log(1 − Σ P)
"""

from typing import Literal, NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, Ints2, Value, Values2, kernel, log

FATES = 2  # harvested or released for a tag, and found alive or dead for a tracked fish
# Pearson's statistic is unreliable where few returns are expected, so pooling merges cells that expect fewer than this.
LEAST_EXPECTED = 2.0
Pooling = Literal["pooled", "unpooled", "pooled_nonzero", "unpooled_nonzero"]
POOLINGS: tuple[Pooling, ...] = ("pooled", "unpooled", "pooled_nonzero", "unpooled_nonzero")


class Counts(NamedTuple):
    """The numbers released and returned. A cell is a cohort in one period.

    The cells of cohort c run from `first_cell[c]` up to, but not including, `first_cell[c + 1]`.
    """

    released: Floats
    first_cell: Ints
    used: Ints2  # by cell and fate
    observed: Floats2  # 0 where not used


class Goodness(NamedTuple):
    """Pearson's chi-square, and the number of cells of returns that it counts."""

    chi_square: float
    cells: int


@kernel
def negative_log_likelihood(counts: Counts, probabilities: Values2) -> Value:
    """Minus the log likelihood at the top of this file, over all cohorts. An unused cell must have probability 0."""
    total = 0.0
    for cohort in range(len(counts.released)):
        chance_never_seen, n_never_seen = 1.0, counts.released[cohort]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                chance_never_seen -= probabilities[cell, fate]
                if counts.observed[cell, fate] > 0.0:
                    n_never_seen -= counts.observed[cell, fate]
                    total -= counts.observed[cell, fate] * log(probabilities[cell, fate])
        # Even with every tag returned, probabilities that sum to more than 1 must give no likelihood.
        if n_never_seen > 1e-9 or chance_never_seen.real < -1e-9:
            total -= n_never_seen * log(chance_never_seen)
    return total


@kernel
def negative_log_likelihood_adjoint(
    counts: Counts, probabilities: Values2, weight: float, d_probabilities: Values2
) -> None:
    """Add `weight` times the derivative by each P, which is (N − Σ n) / (1 − Σ P) − n / P."""
    for cohort in range(len(counts.released)):
        chance_never_seen, n_never_seen = 1.0, counts.released[cohort]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                chance_never_seen -= probabilities[cell, fate]
                n_never_seen -= counts.observed[cell, fate]
        d_seen = 0.0
        if n_never_seen > 1e-9:
            d_seen = weight * n_never_seen / chance_never_seen
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                d_probabilities[cell, fate] += d_seen
                if counts.observed[cell, fate] > 0.0:
                    d_probabilities[cell, fate] -= weight * counts.observed[cell, fate] / probabilities[cell, fate]


def cohort_of_cells(counts: Counts) -> np.ndarray:
    """For each cell, the cohort that it belongs to."""
    return np.repeat(np.arange(len(counts.released)), np.diff(counts.first_cell))


def never_seen(counts: Counts, seen: np.ndarray) -> np.ndarray:
    """The number of each cohort that is never seen, given the numbers `seen` by cell and fate."""
    return counts.released - np.bincount(cohort_of_cells(counts), seen.sum(axis=1), len(counts.released))


def expected(counts: Counts, probabilities: np.ndarray) -> np.ndarray:
    """The expected returns N P, by cell and fate."""
    return counts.released[cohort_of_cells(counts), None] * probabilities[:, :FATES]


def constant(counts: Counts) -> float:
    """The log of the multinomial coefficients, which the log likelihood leaves out."""
    from scipy.special import gammaln

    seen = gammaln(counts.observed + 1).sum()
    unseen = gammaln(never_seen(counts, counts.observed) + 1).sum()
    return float(gammaln(counts.released + 1).sum() - seen - unseen)


def draw(counts: Counts, probabilities: np.ndarray, random: "np.random.Generator", c_hat: float = 1.0) -> np.ndarray:
    """Draw new returns by cell and fate.

    With a `c_hat` above 1 they are Dirichlet-multinomial. That multiplies the variance by (N + a) / (1 + a), so the
    concentration is a = (N − c-hat) / (c-hat − 1). A cohort's variance cannot be multiplied by more than its size N.
    """
    drawn = np.zeros(counts.observed.shape)
    for released, start, stop in zip(counts.released, counts.first_cell[:-1], counts.first_cell[1:], strict=True):
        chances = probabilities[start:stop, :FATES].ravel()
        chances = chances / max(chances.sum(), 1.0)
        if c_hat > 1:
            concentration = max(released - c_hat, 1e-3) / (c_hat - 1)
            shares = np.append(chances, max(1 - chances.sum(), 0.0))
            shares[shares > 0] = random.dirichlet(concentration * shares[shares > 0])
            chances = shares[:-1] / max(shares[:-1].sum(), 1.0)
        drawn[start:stop] = random.multinomial(round(released), [*chances, 0.0])[:-1].reshape(-1, FATES)
    return drawn


def pearson(observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Pearson residuals, (observed − expected) / sqrt(expected). They are 0 where nothing is expected or seen."""
    empty = (predicted < 1e-9) & (np.abs(observed) < 1e-9)
    return np.where(empty, 0.0, (observed - predicted) / np.sqrt(np.maximum(predicted, 1e-300)))


def goodness(counts: Counts, probabilities: np.ndarray, pooling: Pooling = "pooled") -> Goodness:
    """Pearson's statistic over the used and never-seen cells, and the number of used cells.

    The "nonzero" kinds of pooling leave out the cells in which no tag was returned.
    """
    predicted = expected(counts, probabilities)
    pairs: list[list[float]] = []  # the observed and the expected number of each cell
    for start, stop in zip(counts.first_cell[:-1], counts.first_cell[1:], strict=True):
        for fate in range(FATES):
            cells = start + np.flatnonzero(counts.used[start:stop, fate])
            row = np.column_stack([counts.observed[cells, fate], predicted[cells, fate]]).tolist()
            if pooling.startswith("pooled"):
                row = _pool(row)
            pairs += row
    n_observed, n_expected = np.array(pairs).reshape(-1, 2).T
    residuals = pearson(n_observed, n_expected)
    if pooling.endswith("nonzero"):
        residuals = residuals[n_observed > 0]
    never_seen_residuals = pearson(never_seen(counts, counts.observed), never_seen(counts, predicted))
    chi_square = (residuals**2).sum() + (never_seen_residuals**2).sum()
    return Goodness(float(chi_square), len(residuals))


def _pool(row: list[list[float]]) -> list[list[float]]:
    """Working back from the last cell, merge each cell that expects too few returns into the one before it."""
    for position in range(len(row) - 1, 0, -1):
        if row[position][1] < LEAST_EXPECTED:
            n_observed, n_expected = row.pop(position)
            row[position - 1] = [row[position - 1][0] + n_observed, row[position - 1][1] + n_expected]
    return row
