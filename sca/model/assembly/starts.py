"""Starting values from the data: abundance to match the catch, then each year's F, then catchability."""

from typing import TYPE_CHECKING

import numpy as np

from sca.estimation.problem import Problem

if TYPE_CHECKING:
    from sca.model.assembly import Assembly

_ABUNDANCE = ("recruits[", "first_year_numbers[", "unfished_", "mean_recruits")
_CATCH = ("catch", "catch_at_age")
# F starts no higher than this: from too low the optimiser climbs easily, but a crashed stock has no gradient.
_HIGHEST_F = 0.6


def derive_starts(assembly: "Assembly", problem: Problem, keep_stated: bool = True) -> np.ndarray:
    """Free parameters' starts. Those that the analyst stated stay, unless `keep_stated` is off."""
    parameters, rows = assembly.parameters, assembly.data.lognormals
    open_ = np.zeros(len(parameters) + 1, bool)  # the extra place answers for slot -1
    open_[parameters.free] = True
    values = parameters.start.copy()
    if keep_stated:
        open_[assembly.stated] = False
    else:
        values[parameters.free] = assembly.default_start[parameters.free]
    abundance = np.array([name.startswith(_ABUNDANCE) for name in parameters.names]) & open_[:-1]
    f_slots, fleets = np.full(len(rows.sample), -1), list(assembly.stock.fleets)
    for component in assembly.components.values():
        if component.kind in _CATCH:
            years = component.years - assembly.stock.first_year
            f_slots[component.rows] = assembly.data.fishery.log_f[fleets.index(component.owner), years]
    observed, is_catch = np.exp(rows.log_observed), f_slots >= 0
    f_slots[~open_[f_slots]] = -1
    q_slots = np.where(open_[rows.log_q], rows.log_q, -1)

    def predicted() -> np.ndarray:
        return problem.forward(np.clip(values[parameters.free], problem.lower, problem.upper)).totals + rows.offset

    def shift(slots: np.ndarray, expected: np.ndarray, highest: float) -> None:
        sums = [np.bincount(slots + 1, totals, len(values) + 1)[1:] for totals in (observed, expected)]
        moved = (sums[0] > 0) & (sums[1] > 0)
        values[moved] = np.minimum(values[moved] + np.log(sums[0][moved] / sums[1][moved]), highest)

    if abundance.any() and is_catch.any():
        ratio = observed[is_catch].sum() / predicted()[is_catch].sum()
        values[abundance] += np.log(ratio) if 0 < ratio < np.inf else 0.0
    for _ in range(2 if (f_slots >= 0).any() else 0):
        shift(f_slots, predicted(), np.log(_HIGHEST_F))
    if (q_slots >= 0).any():
        shift(q_slots, predicted(), np.inf)
    return np.clip(values[parameters.free], problem.lower, problem.upper)
