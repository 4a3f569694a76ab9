"""Which combinations of parameters, of any number, do the data determine least?"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.estimation.blas_threads import one_thread
from sca.estimation.covariance import MOST_INFLATION
from sca.estimation.health import Check, listing
from sca.tables import InputError

SEVERE = 100.0
LEAST_SHARE = 0.5
_LEAST_DIRECTIONS = 5


@dataclass(frozen=True, repr=False, eq=False)
class ConditionIndices(Analysis):
    """Directions are numbered from the weakest. One that is flat, or leads downhill, has an infinite index."""

    title: ClassVar[str] = "Condition indices"
    fit: Fit
    threshold: float
    names: np.ndarray
    eigenvalues: np.ndarray
    indices: np.ndarray
    loadings: np.ndarray  # parameter by direction, as is the next
    variance_shares: np.ndarray

    def _members(self, direction: int) -> np.ndarray:
        """Those with half the heaviest loading, or that owe it over half their variance; the heaviest first."""
        sizes = np.abs(self.loadings[:, direction])
        members = np.flatnonzero((sizes >= sizes.max() / 2) | (self.variance_shares[:, direction] > LEAST_SHARE))
        return members[np.argsort(-sizes[members], kind="stable")]

    def _tables(self) -> dict[str, pd.DataFrame]:
        count = min(max((self.indices > self.threshold).sum(), _LEAST_DIRECTIONS), len(self.indices))
        members = [self._members(direction) for direction in range(count)]
        directions = pd.RangeIndex(1, len(self.indices) + 1, name="direction")
        spectrum = pd.DataFrame({"condition_index": self.indices, "eigenvalue": self.eigenvalues}, directions)
        weakest = spectrum.iloc[:count].assign(
            n_parameters=[len(some) for some in members],
            parameters=[listing(self.names[some].tolist(), 4) for some in members],
        )
        rows = [
            (direction + 1, self.names[one], self.loadings[one, direction], self.variance_shares[one, direction])
            for direction, some in enumerate(members)
            for one in some
        ]
        loadings = pd.DataFrame(rows, columns=["direction", "parameter", "loading", "variance_share"])
        return {"condition_indices": weakest, "condition_loadings": loadings, "eigenvalues": spectrum}

    def checks(self) -> list[Check]:
        if not len(self.indices):
            return []
        largest, names = self.indices[0], tuple(self.names[self._members(0)].tolist())
        finding = (
            f"The largest is {largest:,.0f}, on {listing(names, 4)}."
            f" Above {self.threshold:g}: {(self.indices > self.threshold).sum()} of {len(self.indices)}."
        )
        if largest <= SEVERE:
            return [Check("condition indices", "pass", finding)]
        advice = "a profile along one of these parameters, to see how far the results move with it."
        return [Check("condition indices", "look" if np.isfinite(largest) else "fail", finding, advice, names)]


def condition_indices(fit: Fit, threshold: float = 30.0) -> ConditionIndices:
    """Belsley's indices and variance shares, from the Hessian scaled to a unit diagonal. A singular one will do."""
    if not threshold >= 1:
        raise InputError(f"threshold must be at least 1, not {threshold:g}.")
    used = np.flatnonzero(~fit.estimate.held)
    hessian = fit.estimate.hessian[np.ix_(used, used)]
    if not np.isfinite(hessian).all():
        raise InputError(f"The Hessian is not finite, so it has no condition indices. {fit.health.problem}")
    scale = np.sqrt(np.abs(hessian.diagonal()))
    with one_thread():
        eigenvalues, loadings = np.linalg.eigh(hessian / np.outer(scale, scale))
    if len(used):
        loadings *= np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(len(used))])
    floored = np.maximum(eigenvalues, 1 / MOST_INFLATION)
    indices = np.where(eigenvalues < floored, np.inf, np.sqrt(floored[-1:] / floored))
    variances = loadings**2 / floored
    names = np.array(fit.assembly.parameters.free_names, object)[used]
    shares = variances / variances.sum(axis=1, keepdims=True)
    return ConditionIndices(fit, threshold, names, eigenvalues, indices, loadings, shares)
