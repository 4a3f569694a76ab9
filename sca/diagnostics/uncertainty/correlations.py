"""Which pairs of parameters can the data hardly tell apart?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.estimation.health import Check
from sca.tables import InputError

# Correlations above 0.9 are common in sound fits, where every F shares the population's scale.
NEARLY_CONFOUNDED = 0.99


@dataclass(frozen=True, repr=False, eq=False)
class Correlations(Analysis):
    title: ClassVar[str] = "High correlations"
    fit: Fit
    threshold: float
    _matrix: pd.DataFrame

    def matrix(self) -> pd.DataFrame:
        """Of all estimated parameters, on their scales of estimation. NaN if the fit did not converge."""
        return self._matrix.copy()

    def _pairs(self, threshold: float) -> pd.DataFrame:
        values, names = self._matrix.to_numpy(), self._matrix.index
        first, second = np.nonzero(np.triu(np.abs(values) > threshold, 1))
        pairs = pd.DataFrame(
            {"parameter_1": names[first], "parameter_2": names[second], "correlation": values[first, second]}
        )
        return pairs.sort_values("correlation", key=abs, ascending=False, kind="stable", ignore_index=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"correlations": self._pairs(self.threshold), "correlation_matrix": self.matrix()}

    def checks(self) -> list[Check]:
        if not self.fit.converged:
            finding = "There are none to show, as the fit did NOT CONVERGE."
            return [Check("correlations", "look", finding, "the condition indices, which need no covariance.")]
        pairs, close = self._pairs(self.threshold), self._pairs(NEARLY_CONFOUNDED)
        finding = f"Pairs beyond ±{self.threshold:g}: {len(pairs):,}. Beyond ±{NEARLY_CONFOUNDED}: {len(close):,}."
        if close.empty:
            return [Check("correlations", "pass", finding)]
        first, second, value = close.iloc[0]
        finding += f" The closest is {first} with {second}, {value:.4f}."
        advice = "a profile of one of them; the data determine little more than their combination."
        return [Check("correlations", "look", finding, advice, (first, second))]


def correlations(fit: Fit, threshold: float = 0.9) -> Correlations:
    """The pairs of estimated parameters whose correlation is beyond ±`threshold`, closest first."""
    if not 0 <= threshold < 1:
        raise InputError(f"threshold must be at least 0 and below 1, not {threshold:g}.")
    used = np.flatnonzero(~fit.estimate.held)
    covariance = fit.estimate.covariance[np.ix_(used, used)]
    sd = np.sqrt(covariance.diagonal())
    names = pd.Index([fit.assembly.parameters.free_names[position] for position in used], name="parameter")
    return Correlations(fit, threshold, pd.DataFrame(covariance / np.outer(sd, sd), names, names.rename(None)))
