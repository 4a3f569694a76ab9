"""Delta-method errors of anything computed from the model's state, by central differences."""

from collections.abc import Iterator

import numpy as np

from sca.assessment.fit import Fit, series_names
from sca.estimation.covariance import delta_method
from sca.model.state import State

# In standard errors, or in units where a standard error is above 1.
STEP = 1e-4
# A relative slope below this is no dependence.
TRACE = 1e-4


class Nudges:
    """The estimate, and then each uncertain parameter moved up and down in turn."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.moved = np.flatnonzero(~fit.estimate.on_bound & fit.converged)
        self.covariance = fit.estimate.covariance[np.ix_(self.moved, self.moved)]
        self.determined = ~fit.estimate.without_influence[self.moved]
        self.steps = STEP * np.where(self.determined, np.minimum(np.sqrt(self.covariance.diagonal()), 1.0), 1.0)

    def states(self) -> Iterator[State]:
        """Forward passes only, each overwritten by the next."""
        problem, x = self.fit.problem(), self.fit.estimate.x.copy()
        yield problem.forward(x)
        for position, step in zip(self.moved, self.steps, strict=True):
            for sign in (1, -1, 0):
                x[position] = self.fit.estimate.x[position] + sign * step
                if sign:
                    yield problem.forward(x)

    def series(self, name: str) -> np.ndarray:
        """One of the fit's series at each of `states`, from its known derivatives."""
        row, estimate = series_names(self.fit.stock).index(name), self.fit.estimate
        slopes = estimate.jacobian.reshape(*estimate.state.reported.shape, len(estimate.x))[row]
        moves = np.zeros((1 + 2 * len(self.moved), len(slopes)))
        moves[1::2] = (slopes[:, self.moved] * self.steps).T
        moves[2::2] = -moves[1::2]
        return estimate.state.reported[row] + moves

    def jacobian(self, values: np.ndarray) -> np.ndarray:
        """A row for each quantity and a column for each moved parameter, from values by state and quantity."""
        return (values[1::2] - values[2::2]).T / (2 * self.steps)

    def summarise(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and standard errors, from values by state and quantity.

        A quantity has no error if it moves along a direction that the data do not determine.
        """
        jacobian, loose = self.jacobian(values), ~self.determined
        hessian = self.fit.estimate.hessian[np.ix_(self.moved, self.moved[loose])]
        along_flats = jacobian[:, loose] - jacobian @ (self.covariance @ hessian)
        arbitrary = (np.abs(along_flats) > TRACE * np.abs(values[0])[:, None]).any(axis=1)
        known = self.fit.converged & np.isfinite(values[0]) & ~arbitrary
        return values[0], np.where(known, delta_method(jacobian, self.covariance), np.nan)

    def errors(self, stream: np.random.Generator, count: int) -> np.ndarray:
        """Normal draws of the moved parameters about their estimates; 0 for undetermined ones."""
        errors, factor = np.zeros((count, len(self.moved))), self.covariance[np.ix_(self.determined, self.determined)]
        errors[:, self.determined] = stream.standard_normal((count, len(factor))) @ np.linalg.cholesky(factor).T
        return errors
