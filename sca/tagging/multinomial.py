"""Each cohort's returns are multinomial: the density, the random draw and the residuals."""

from typing import Literal, NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, Ints2, Value, Values2, kernel, log

FATES = 2
LEAST_EXPECTED = 2.0
Pooling = Literal["pooled", "unpooled", "pooled_nonzero", "unpooled_nonzero"]
POOLINGS: tuple[Pooling, ...] = ("pooled", "unpooled", "pooled_nonzero", "unpooled_nonzero")


class Counts(NamedTuple):
    """A cell is a cohort in one period. Those of cohort c run from `first_cell[c]` to before `first_cell[c + 1]`."""

    released: Floats
    first_cell: Ints
    used: Ints2  # by cell and fate
    observed: Floats2  # 0 where not used


class Goodness(NamedTuple):
    chi_square: float
    cells: int


@kernel
def negative_log_likelihood(counts: Counts, probabilities: Values2) -> Value:
    """Without the multinomial constant. The probability of a cell that is not used must be 0."""
    total = 0.0
    for cohort in range(len(counts.released)):
        unseen, never_seen = 1.0, counts.released[cohort]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                unseen -= probabilities[cell, fate]
                if counts.observed[cell, fate] > 0.0:
                    never_seen -= counts.observed[cell, fate]
                    total -= counts.observed[cell, fate] * log(probabilities[cell, fate])
        # Even with every tag returned, probabilities that sum to more than 1 must give no likelihood.
        if never_seen > 1e-9 or unseen.real < -1e-9:
            total -= never_seen * log(unseen)
    return total


@kernel
def negative_log_likelihood_adjoint(
    counts: Counts, probabilities: Values2, weight: float, d_probabilities: Values2
) -> None:
    for cohort in range(len(counts.released)):
        unseen, never_seen = 1.0, counts.released[cohort]
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                unseen -= probabilities[cell, fate]
                never_seen -= counts.observed[cell, fate]
        d_seen = 0.0
        if never_seen > 1e-9:
            d_seen = weight * never_seen / unseen
        for cell in range(counts.first_cell[cohort], counts.first_cell[cohort + 1]):
            for fate in range(FATES):
                d_probabilities[cell, fate] += d_seen
                if counts.observed[cell, fate] > 0.0:
                    d_probabilities[cell, fate] -= weight * counts.observed[cell, fate] / probabilities[cell, fate]


def cohort_of_cells(counts: Counts) -> np.ndarray:
    return np.repeat(np.arange(len(counts.released)), np.diff(counts.first_cell))


def never_seen(counts: Counts, seen: np.ndarray) -> np.ndarray:
    """What is left of each cohort, given numbers by cell and fate."""
    return counts.released - np.bincount(cohort_of_cells(counts), seen.sum(axis=1), len(counts.released))


def expected(counts: Counts, probabilities: np.ndarray) -> np.ndarray:
    return counts.released[cohort_of_cells(counts), None] * probabilities[:, :FATES]


def constant(counts: Counts) -> float:
    """The log of the multinomial coefficients, which the log likelihood leaves out."""
    from scipy.special import gammaln

    seen, unseen = gammaln(counts.observed + 1).sum(), gammaln(never_seen(counts, counts.observed) + 1).sum()
    return float(gammaln(counts.released + 1).sum() - seen - unseen)


def draw(counts: Counts, probabilities: np.ndarray, random: "np.random.Generator", c_hat: float = 1.0) -> np.ndarray:
    """New numbers by cell and fate. Above a `c_hat` of 1 they are Dirichlet-multinomial, with that times the variance.

    A cohort's variance cannot be inflated by more than its size.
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
    """Pearson residuals; 0 where nothing is expected and nothing seen."""
    empty = (predicted < 1e-9) & (np.abs(observed) < 1e-9)
    return np.where(empty, 0.0, (observed - predicted) / np.sqrt(np.maximum(predicted, 1e-300)))


def goodness(counts: Counts, probabilities: np.ndarray, pooling: Pooling = "pooled") -> Goodness:
    """Pearson's statistic over the used and never-seen cells, and the number of used cells."""
    predicted = expected(counts, probabilities)
    pairs: list[list[float]] = []
    for start, stop in zip(counts.first_cell[:-1], counts.first_cell[1:], strict=True):
        for fate in range(FATES):
            cells = start + np.flatnonzero(counts.used[start:stop, fate])
            row = np.column_stack([counts.observed[cells, fate], predicted[cells, fate]]).tolist()
            pairs += _pool(row) if pooling.startswith("pooled") else row
    seen, due = np.array(pairs).reshape(-1, 2).T
    kept = seen > 0 if pooling.endswith("nonzero") else np.ones(len(seen), bool)
    rest = pearson(never_seen(counts, counts.observed), never_seen(counts, predicted))
    return Goodness(float((pearson(seen, due)[kept] ** 2).sum() + (rest**2).sum()), int(kept.sum()))


def _pool(row: list[list[float]]) -> list[list[float]]:
    """From the last cell back, merge each that expects too few into the one before."""
    for position in range(len(row) - 1, 0, -1):
        if row[position][1] < LEAST_EXPECTED:
            seen, due = row.pop(position)
            row[position - 1] = [row[position - 1][0] + seen, row[position - 1][1] + due]
    return row
