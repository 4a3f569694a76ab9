"""The standard error and status of any function of a fitted model's parameters, by the delta method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sca.estimation.covariance import delta_method
from sca.estimation.estimate import Estimate
from sca.tagging.fits.estimate_columns import (
    AT_LIMIT,
    ESTIMATED,
    FAILED,
    FIXED,
    NO_DATA,
    ON_BOUND,
    PROBABILITIES,
    limits,
)
from sca.tagging.kernels.study_model import Products
from sca.tagging.layout.design import StudyDesign

# A value counts as being at a limit if raising a parameter's limit by 1% would move that value by over 0.1%.
MOST_ELASTICITY = 0.1


@dataclass(frozen=True)
class Linearised:
    """Values that carry their derivatives through sums and products. NaN is a value that is not known."""

    value: np.ndarray
    slope: np.ndarray  # shaped like `value`, with a further last axis for the free parameters

    def __add__(self, other: Linearised) -> Linearised:
        return Linearised(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> Linearised:
        if isinstance(other, Linearised):
            slope = self.slope * other.value[..., None] + other.slope * self.value[..., None]
            return Linearised(self.value * other.value, slope)
        return Linearised(self.value * other, self.slope * np.asarray(other)[..., None])

    def through(self, value: np.ndarray, derivative: np.ndarray) -> Linearised:
        """A function of these values, given its own value and derivative: the chain rule."""
        return Linearised(value, self.slope * derivative[..., None])

    def totals(self, starts: np.ndarray) -> Linearised:
        """Sums over the runs of rows that begin at `starts`."""
        return Linearised(np.add.reduceat(self.value, starts), np.add.reduceat(self.slope, starts))


def at_upper_limit(design: StudyDesign, free_values: np.ndarray) -> np.ndarray:
    """Which free parameters were stopped by an upper bound. A probability of 1 is a true estimate, so is left out."""
    upper = design.parameters.upper[design.parameters.free]
    is_certainty = np.isin(design.free_terms, PROBABILITIES) & (upper == 1)
    return (free_values >= upper) & ~is_certainty


@dataclass(frozen=True, eq=False)
class FittedParameters:
    """The estimates of one model, with the overdispersion c-hat that multiplies their variances."""

    design: StudyDesign
    estimate: Estimate
    c_hat: float

    def at(self, slots: np.ndarray) -> Linearised:
        """The parameters in these slots."""
        values = np.where(self.design.hidden, np.nan, self.estimate.state.parameters)
        slope = (slots[..., None] == self.design.parameters.free).astype(float)
        return Linearised(values[slots], slope)

    def rate(self, products: Products, layer: int) -> Linearised:
        """One layer of the rates, by period and age."""
        return self.at(products.level[layer]) * self.at(products.modifier[layer]) * products.multiple[layer]

    def summarise(self, quantity: Linearised, is_probability: Any) -> dict[str, np.ndarray]:
        """The columns estimate, se, lower, upper and status, with a row for each value."""
        estimate = self.estimate
        value = quantity.value.ravel()
        slope = np.nan_to_num(quantity.slope.reshape(len(value), len(self.design.parameters.free)))
        se = delta_method(slope, estimate.covariance) * np.sqrt(self.c_hat)
        depends_on = slope != 0
        uninformed = depends_on[:, estimate.without_influence].any(axis=1)
        # The first status whose condition holds is the one given.
        conditions = {
            NO_DATA: np.isnan(value) | (uninformed & estimate.converged),
            FAILED: np.full(len(value), not estimate.converged),
            AT_LIMIT: self._rests_on_a_limit(value, slope),
            ESTIMATED: se > 0,
            ON_BOUND: depends_on.any(axis=1),
        }
        status = np.select(list(conditions.values()), list(conditions), FIXED)
        value = np.where(status == NO_DATA, np.nan, value)
        se = np.where(status == ESTIMATED, se, np.nan)
        lower, upper = limits(value, se, np.asarray(is_probability))
        return {"estimate": value, "se": se, "lower": lower, "upper": upper, "status": status}

    @cached_property
    def _limited(self) -> np.ndarray:
        return np.flatnonzero(at_upper_limit(self.design, self.estimate.x))

    def _rests_on_a_limit(self, value: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Which values depend on a parameter at its limit, or would follow it if that limit were raised.

        When parameter k moves, the other estimates move by -covariance × Hessian[:, k] for each unit.
        """
        estimate, limited = self.estimate, self._limited
        change_per_unit = -slope @ np.nan_to_num(estimate.covariance) @ estimate.hessian[:, limited]
        change_per_log = change_per_unit * estimate.x[limited]
        follows = np.abs(change_per_log) > MOST_ELASTICITY * np.abs(value)[:, None]
        return ((slope[:, limited] != 0) | follows).any(axis=1)
