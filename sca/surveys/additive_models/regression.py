"""Fit an additive model to checked data, for the habitat models and the delta generalised linear model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sca.surveys.additive_models.families import Binomial, Family, NegativeBinomial
from sca.surveys.additive_models.penalised import PenalisedFit, fit_coefficients, fit_penalised
from sca.surveys.additive_models.terms import DesignMatrix, RegressionTerm

RUNAWAY_SE = 100.0  # an effect with a larger standard error on the link scale is not bounded by the data


@dataclass(frozen=True)
class Boundary:
    """A factor level whose responses are all absent (or all present), so that its effect is infinite."""

    factor: str
    level: object
    effect: float


class Regression:
    """A fitted additive model, whose factors may have levels with an infinite effect.

    Such a level (a `Boundary`) gets its exact fitted value, 0 or 1, and the rows that `fitted` marks are fitted
    without it. An ordinary fit drifts towards the same limit, but stops at some arbitrary large coefficient.
    """

    def __init__(
        self, terms: Sequence[RegressionTerm], data: pd.DataFrame, y: np.ndarray, offset: np.ndarray, family: Family
    ) -> None:
        self.data, self.y, self.offset = data, y, offset
        self.boundaries, self.fitted = _boundaries(terms, data, y, isinstance(family, Binomial))
        self.design = DesignMatrix(terms, data, self.fitted)
        width = self.design.width
        if self.fitted.any():
            matrix = self.design.matrix(data[self.fitted])
            self.design.refuse_confounding(matrix, "informative rows" if self.boundaries else "rows")
            self.fit = fit_penalised(matrix, y[self.fitted], offset[self.fitted], family, self.design.penalties())
        else:
            self.fit = PenalisedFit(family, np.zeros(width), np.zeros((width, width)), np.ones(width), True)
        self.family = self.fit.family
        self.eta = self.link(data) + offset

    def link(self, data: pd.DataFrame) -> np.ndarray:
        """The linear predictor, without an offset."""
        eta = self.design.matrix(data) @ self.fit.coefficients
        # A row may lie on two boundaries. The one found first rests on all of its level's rows, so it is applied last.
        for boundary in reversed(self.boundaries):
            eta[(data[boundary.factor] == boundary.level).to_numpy()] = boundary.effect
        return eta

    def standard_error(self, matrix: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
        """The standard error sqrt(x' V x) of each row x of `matrix`, where V is the covariance of those `columns`."""
        return np.sqrt(np.maximum(np.sum(matrix @ self.fit.covariance[columns, columns] * matrix, axis=1), 0))

    def term_edf(self, term: RegressionTerm) -> float:
        """A term's effective degrees of freedom. A factor's include its levels on a boundary."""
        if term.form == "factor":
            return self.data[term.name].nunique() - 1.0
        return float(self.fit.edf[self.design.columns[term.name]].sum())

    @property
    def edf(self) -> float:
        return 1 + sum(self.term_edf(term) for term in self.design.terms)

    @property
    def log_likelihood(self) -> float:
        return self.family.log_likelihood(self.y, self.eta)

    @property
    def aic(self) -> float:
        """Akaike's information criterion, 2 (parameters - log likelihood)."""
        n_parameters = self.edf
        if isinstance(self.family, NegativeBinomial):
            n_parameters += 1  # theta
        return 2 * (n_parameters - self.log_likelihood)

    @property
    def deviance(self) -> float:
        return self.family.deviance(self.y, self.eta)

    @cached_property
    def null_deviance(self) -> float:
        """The deviance of an intercept and the offset, at the fitted theta."""
        intercept, _ = fit_coefficients(np.ones((len(self.y), 1)), self.y, self.offset, self.family, np.zeros(1))
        return self.family.deviance(self.y, intercept + self.offset)

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square over its degrees of freedom."""
        y, eta = self.y[self.fitted], self.eta[self.fitted]
        pearson = np.sum((y - self.family.mean(eta)) ** 2 / np.maximum(self.family.variance(eta), 1e-300))
        residual_df = len(y) - self.fit.edf.sum()
        return float(pearson / residual_df) if residual_df > 0 else np.nan

    def runaway_terms(self) -> list[str]:
        """The terms whose effects the data leave unbounded."""
        names = []
        for name, columns in self.design.columns.items():
            block = self.design.block(name, self.data[name].to_numpy()[self.fitted])
            if self.standard_error(block, columns).max(initial=0) > RUNAWAY_SE:
                names.append(name)
        return names


def _boundaries(
    terms: Sequence[RegressionTerm], data: pd.DataFrame, y: np.ndarray, binomial: bool
) -> tuple[list[Boundary], np.ndarray]:
    """The factor levels with an infinite effect, and a mask of the rows that are left to fit.

    The search repeats until it finds no more, since losing one level's rows can put another level on a boundary.
    """
    factors = [term.name for term in terms if term.form == "factor"]
    boundaries: list[Boundary] = []
    fitted = np.ones(len(y), bool)
    # Each infinite effect, with the rows that would rule it out.
    limits = [(-np.inf, y > 0)]
    if binomial:
        limits.append((np.inf, y == 0))
    while True:
        before = len(boundaries)
        for effect, contrary in limits:
            remaining = fitted.copy()
            for name in factors:
                levels = sorted(set(data[name][remaining]) - set(data[name][remaining & contrary]))
                boundaries += [Boundary(name, level, effect) for level in levels]
                fitted &= ~data[name].isin(levels).to_numpy()
        if len(boundaries) == before:
            return boundaries, fitted
