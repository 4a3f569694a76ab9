"""Starting values from the data: abundance to match the catch, then each year's F, then catchability."""

from typing import TYPE_CHECKING

import numpy as np

from sca.estimation.problem import Problem
from sca.model.processes.recruitment import FREE

if TYPE_CHECKING:
    from sca.model.assembly import Assembly

_CATCH = ("catch", "catch_at_age")
# The first start's F is no higher than this, as a stock that has crashed has no gradient to recover by.
_HIGHEST_F = 0.6
# In a start at a chosen level of F, no year's F is more than this many times that level.
_HIGHEST_F_RATIO = 1.5


def derive_starts(assembly: "Assembly", problem: Problem, keep_stated: bool = True) -> np.ndarray:
    """Starting values for a moderately fished stock that gives the observed catches.

    Parameters
    ----------
    assembly : Assembly
        The stock's model.
    problem : Problem
        Its objective.
    keep_stated : bool, default True
        Whether the starts that the analyst stated stay as they are.

    Returns
    -------
    ndarray
        The free parameters, on the scale of estimation.
    """
    if keep_stated:
        start = _Start(assembly, problem, problem.parameters.start, kept=assembly.stated)
    else:
        start = _Start(assembly, problem, _default_values(assembly, problem))
    start.match_abundance_to_catch()
    start.match_f_to_catch(_HIGHEST_F)
    start.match_catchability()
    return start.x


def start_at_f(assembly: "Assembly", problem: Problem, full_f: float) -> np.ndarray:
    """Starting values for a stock of whatever size gives the observed catches at a chosen level of F.

    The same catches can come from a large stock fished lightly or a small one fished hard. This picks one of them.

    Parameters
    ----------
    assembly : Assembly
        The stock's model.
    problem : Problem
        Its objective.
    full_f : float
        The F of all fleets together, at the age where it is highest, in an average year.

    Returns
    -------
    ndarray
        The free parameters, on the scale of estimation.
    """
    start = _Start(assembly, problem, _default_values(assembly, problem))
    start.set_level_of_f(full_f)
    start.put_first_year_in_equilibrium()
    start.match_abundance_to_catch()
    start.match_f_to_catch(_HIGHEST_F_RATIO * problem.forward(start.x).f_multiplier.sum(axis=0).max())
    start.match_catchability()
    return start.x


def sets_scale(assembly: "Assembly", problem: Problem) -> np.ndarray:
    """Which of the free parameters are abundance, F or catchability, or have one of those tied to them."""
    data = assembly.data
    yearly = data.recruitment.yearly + np.arange(len(assembly.stock.year_range))
    abundance = [yearly, _recruit_slots(assembly), _first_year_slots(assembly)]
    slots = np.concatenate([*abundance, data.fishery.log_f.ravel(), data.lognormals.log_q])
    return problem.parameters.expansion()[np.unique(slots[slots >= 0])].any(axis=0)


def _recruit_slots(assembly: "Assembly") -> np.ndarray:
    """The logs that, raised together, multiply every year's recruits."""
    recruitment = assembly.data.recruitment
    if recruitment.form == FREE:
        return recruitment.yearly + np.arange(len(assembly.stock.year_range))
    return np.array([recruitment.log_scale])


def _first_year_slots(assembly: "Assembly") -> np.ndarray:
    """The logs of the first year's numbers from the second age on, if they are parameters."""
    recruitment = assembly.data.recruitment
    if recruitment.starts_in_equilibrium:
        return np.empty(0, int)
    return recruitment.first_numbers + np.arange(len(assembly.stock.age_range) - 1)


def _default_values(assembly: "Assembly", problem: Problem) -> np.ndarray:
    """Every slot's start had the analyst stated none, but for those that are fixed."""
    values, free = problem.parameters.start.copy(), problem.parameters.free
    values[free] = assembly.default_start[free]
    return values


class _Start:
    """Values of all slots, of which the free ones that are not `kept` are moved to match the data."""

    def __init__(self, assembly: "Assembly", problem: Problem, values: np.ndarray, kept: list[int] | None = None):
        self.assembly, self.problem, self.values = assembly, problem, values.copy()
        self.rows, stock = assembly.data.lognormals, assembly.stock
        self.observed = np.exp(self.rows.log_observed)
        self.movable = np.zeros(len(values) + 1, bool)  # the extra place answers for slot -1
        self.movable[problem.parameters.free] = True
        self.movable[kept or []] = False

        # For each lognormal observation, the slot of the F behind it, or -1 if it is not a catch.
        log_f = assembly.data.fishery.log_f
        self.f_of_row, fleets = np.full(len(self.observed), -1), list(stock.fleets)
        for component in assembly.components.values():
            if component.kind in _CATCH:
                self.f_of_row[component.rows] = log_f[fleets.index(component.owner), component.years - stock.first_year]

    @property
    def x(self) -> np.ndarray:
        return np.clip(self.values[self.problem.parameters.free], self.problem.lower, self.problem.upper)

    def _predicted(self) -> np.ndarray:
        return self.problem.forward(self.x).totals + self.rows.offset

    def set_level_of_f(self, full_f: float) -> None:
        """Multiply every F by one factor. An F that is tied to another, as by `f_steps.largest`, follows that one."""
        present = self.problem.forward(self.x).fishing.max(axis=1).mean()
        log_f = self.assembly.data.fishery.log_f
        if 0 < present < np.inf:
            self.values[log_f[self.movable[log_f]]] += np.log(full_f / present)

    def put_first_year_in_equilibrium(self) -> None:
        """With that year's recruits and mortality, so that a stock fished hard does not begin with many old fish."""
        state, slots = self.problem.forward(self.x), _first_year_slots(self.assembly)
        movable = self.movable[slots]
        if movable.any() and 0 < state.numbers[0, 0] < np.inf:
            self.values[slots[movable]] = np.log(state.numbers[0, 0]) + state.log_decline[1:][movable]

    def match_abundance_to_catch(self) -> None:
        slots = np.concatenate([_recruit_slots(self.assembly), _first_year_slots(self.assembly)])
        slots, is_catch = slots[self.movable[slots]], self.f_of_row >= 0
        if len(slots) and is_catch.any():
            ratio = self.observed[is_catch].sum() / self._predicted()[is_catch].sum()
            if 0 < ratio < np.inf:
                self.values[slots] += np.log(ratio)

    def match_f_to_catch(self, highest_f: float) -> None:
        """Twice, since each year's F changes the numbers of later years."""
        if self.movable[self.f_of_row].any():
            for _ in range(2):
                self._match(self.f_of_row, np.log(highest_f))

    def match_catchability(self) -> None:
        if self.movable[self.rows.log_q].any():
            self._match(self.rows.log_q, np.inf)

    def _match(self, slot_of_row: np.ndarray, highest: float) -> None:
        """Move each of these logs by the log of the observed over the predicted sum of its rows."""
        slots, values = np.where(self.movable[slot_of_row], slot_of_row, -1), self.values
        observed, predicted = (
            np.bincount(slots + 1, totals, len(values) + 1)[1:] for totals in (self.observed, self._predicted())
        )
        moved = (observed > 0) & (predicted > 0)
        values[moved] = np.minimum(values[moved] + np.log(observed[moved] / predicted[moved]), highest)
