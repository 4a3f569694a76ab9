"""Each component's observations beside the model's predictions, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sca.model.assembly import Assembly
from sca.model.assembly.builder import Component
from sca.model.observations import lognormal
from sca.model.observations.compositions import LIKELIHOODS
from sca.model.observations.compositions.form import Likelihood
from sca.model.state import State


@dataclass(frozen=True)
class LognormalFit:
    component: Component
    predicted: np.ndarray
    sd: np.ndarray  # of the log, with any estimated extra part
    offset: float
    fitted: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return lognormal.residual(self.component.observed, self.predicted, self.sd, self.offset)


@dataclass(frozen=True)
class CompositionFit:
    component: Component
    predicted: np.ndarray  # year by age
    size: np.ndarray  # as stated, times its multiplier
    likelihood: Likelihood
    dispersion: float
    fitted: np.ndarray

    @property
    def effective_size(self) -> np.ndarray:
        return self.likelihood.effective_size(self.predicted, self.size, self.dispersion)

    @property
    def pearson(self) -> np.ndarray:
        variance = self.predicted * (1 - self.predicted) / self.effective_size[:, None]
        return _standardise(self.component.observed - self.predicted, variance)

    def mean_ages(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Observed, predicted, and the standard error of the first about the second."""
        ages: Any = self.component.ages
        predicted = self.predicted @ ages
        variance = (self.predicted * (ages - predicted[:, None]) ** 2).sum(axis=1)
        return self.component.observed @ ages, predicted, np.sqrt(variance / self.effective_size)

    @property
    def residuals(self) -> np.ndarray:
        """One for each year, of mean age (Francis 2011)."""
        observed, predicted, se = self.mean_ages()
        return _standardise(observed - predicted, se**2)


def _standardise(error: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.divide(error, np.sqrt(np.maximum(variance, 0)), out=np.zeros_like(error), where=variance > 0)


def predictions(assembly: Assembly, state: State) -> dict[str, LognormalFit | CompositionFit]:
    """By component name, for those with any observations."""
    found: dict[str, LognormalFit | CompositionFit] = {}
    totals, compositions = assembly.data.lognormals, assembly.data.compositions
    for name, component in assembly.components.items():
        rows = component.rows
        if not len(component.years):
            continue
        if component.family == "lognormal":
            slots = totals.extra_sd[rows]
            extra = np.exp(2 * np.where(slots >= 0, state.parameters[slots], -np.inf))
            sd, offset = np.sqrt(totals.variance[rows] + extra), float(totals.offset[rows.start])
            found[name] = LognormalFit(component, state.totals[rows], sd, offset, totals.component[rows] >= 0)
        elif component.family == "composition":
            likelihood = list(LIKELIHOODS.values())[compositions.form[rows.start]]
            dispersion = (
                float(np.exp(state.parameters[compositions.log_dispersion[rows.start]]))
                if likelihood.dispersion
                else 1.0
            )
            predicted, fitted = (
                state.proportions[rows, : component.observed.shape[1]],
                compositions.component[rows] >= 0,
            )
            found[name] = CompositionFit(component, predicted, compositions.size[rows], likelihood, dispersion, fitted)
    return found


def sdsr_limit(n: Any) -> Any:
    """The upper limit of the standard deviation of n standardised residuals (Francis 2011)."""
    from scipy.special import chdtri

    with np.errstate(all="ignore"):
        return np.sqrt(chdtri(np.asarray(n) - 1, 0.05) / (np.asarray(n) - 1))
