"""Where a fleet's F has been stopped by a bound or by the ceiling. Arrays are fleet by year."""

import numpy as np

from sca.estimation.estimate import Estimate
from sca.model.assembly import Assembly
from sca.model.series import F_FULL, FIRST_FLEET
from sca.model.spans import spans

# A fleet with less than this share of the year's full F has little say in the stock's status.
LEAST_SHARE_OF_F = 0.1


def matters(estimate: Estimate) -> np.ndarray:
    """Whether the fleet has a say in that year's sSPR."""
    reported = estimate.state.reported
    return reported[FIRST_FLEET:] > LEAST_SHARE_OF_F * reported[F_FULL]


def on_bound(assembly: Assembly, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """Whether F has ended on its lower bound, and whether on its upper."""
    parameters, slots = assembly.parameters, assembly.data.fishery.log_f
    is_free = np.zeros(len(parameters), bool)
    is_free[parameters.free] = True
    estimated, log_f = (slots >= 0) & is_free[slots], estimate.state.parameters[slots]
    return estimated & (log_f <= parameters.lower[slots]), estimated & (log_f >= parameters.upper[slots])


def above_ceiling(assembly: Assembly, estimate: Estimate) -> np.ndarray:
    """Whether the penalty of `f_ceiling` is holding F down."""
    state, penalties = estimate.state, assembly.data.penalties
    if penalties.ceiling_component < 0 or not assembly.data.weights[penalties.ceiling_component]:
        return np.zeros(state.f_multiplier.shape, bool)
    return state.f_multiplier * state.selectivity.max(axis=1)[assembly.data.fishery.curve] > penalties.ceiling


def fleets_and_years(assembly: Assembly, marked: np.ndarray) -> str:
    """As "trawl in 1989-1993, 1997; line in 2001"."""
    stock = assembly.stock
    rows = zip(stock.fleets, marked, strict=True)
    return "; ".join(f"{name} in {spans(stock.first_year + np.flatnonzero(row))}" for name, row in rows if row.any())
