"""An additive model fitted to checked data: what the habitat models and the delta GLM share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sca.surveys.families import Binomial, Family, NegativeBinomial
from sca.surveys.penalised import PenalisedFit, fit_coefficients, fit_penalised
from sca.surveys.terms import DesignMatrix, RegressionTerm


@dataclass(frozen=True)
class Boundary:
    """A factor level whose responses are all absent (or all present), so that its effect is infinite."""

    factor: str
    level: object
    effect: float


class Regression:
    """Levels on a boundary get their exact fitted value, 0 or 1, and the other rows are fitted without them.

    That is the limit which an ordinary fit drifts towards, with no arbitrary large coefficient on the way.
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
        # The boundary found first rests on all of its level's rows, so it has the last word.
        for boundary in reversed(self.boundaries):
            eta[(data[boundary.factor] == boundary.level).to_numpy()] = boundary.effect
        return eta

    def standard_error(self, matrix: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
        return np.sqrt(np.maximum(np.sum(matrix @ self.fit.covariance[columns, columns] * matrix, axis=1), 0))

    def term_edf(self, term: RegressionTerm) -> float:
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
        return 2 * (self.edf + isinstance(self.family, NegativeBinomial) - self.log_likelihood)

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
            if self.standard_error(block, columns).max(initial=0) > 100:
                names.append(name)
        return names


def _boundaries(
    terms: Sequence[RegressionTerm], data: pd.DataFrame, y: np.ndarray, binomial: bool
) -> tuple[list[Boundary], np.ndarray]:
    """Set aside such levels until none is left, since losing one level's rows can put another on a boundary."""
    factors = [term.name for term in terms if term.form == "factor"]
    found: list[Boundary] = []
    fitted = np.ones(len(y), bool)
    while True:
        before = len(found)
        for effect, contrary in [(-np.inf, y > 0), (np.inf, y == 0)][: 1 + binomial]:
            remaining = fitted.copy()
            for name in factors:
                levels = sorted(set(data[name][remaining]) - set(data[name][remaining & contrary]))
                found += [Boundary(name, level, effect) for level in levels]
                fitted &= ~data[name].isin(levels).to_numpy()
        if len(found) == before:
            return found, fitted
