"""The population carried forward under yearly targets, for all draws at once.

SSB is spawning stock biomass. sSPR, the static spawning potential ratio, is spawning per recruit under one year's F
over that with no fishing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sca.management.conditions.future_conditions import FutureConditions
from sca.management.projection.targets import TargetSolution, YearTarget, solve_for_multiplier
from sca.model.processes.for_arrays import TINY, mean_alive, next_years_numbers
from sca.model.processes.mortality import annual_survival, baranov_catch

# An F that the analyst states is not capped by highest_f, so the search for it runs this many times further.
_UNCAPPED = 1e3

# Gives the numbers on 1 January, recruits included, from the year's F. Both are by draw and age.
NumbersUnder = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ProjectionStart:
    """What each draw begins with. Draws are the first axis."""

    survivors: np.ndarray  # by age, on 1 January of the first projected year, with no recruits yet
    ssb: np.ndarray  # of the fitted years
    sspr: np.ndarray  # of the last two fitted years, for the 3-year mean
    recruitment_factors: np.ndarray  # by projected year: recruits over their expectation


class ProjectedYear(NamedTuple):
    """Draws are the first axis."""

    numbers: np.ndarray  # by age, on 1 January
    is_missed: np.ndarray  # the target was out of reach
    series: dict[str, np.ndarray]
    fleet_landings: np.ndarray  # by fleet


class Projector:
    """Runs the same draws under any targets. Biology, selectivity and the fleets' shares of F do not change."""

    def __init__(
        self, conditions: FutureConditions, start: ProjectionStart, catch_units: str, highest_f: float
    ) -> None:
        self.conditions, self.start, self.catch_units = conditions, start, catch_units
        self._recent_full_f = conditions.directed_f.max(axis=1)
        # The floor keeps this finite for a draw with no directed fishing.
        self._highest_multiplier = highest_f / np.maximum(self._recent_full_f, 1e-200)
        self._landing_rates, self._discard_rates = conditions.landed_f, conditions.discard_f
        if catch_units == "weight":
            self._landing_rates = conditions.landed_f * conditions.landed_weight
            self._discard_rates = conditions.discard_f * conditions.discard_weight
        self._solved_spr_targets: dict[YearTarget, TargetSolution] = {}

    def run(self, targets: Sequence[YearTarget]) -> Iterator[ProjectedYear]:
        """Project one year for each target."""
        conditions, start = self.conditions, self.start
        survivors = start.survivors
        ssb_by_year, sspr_by_year = list(start.ssb.T), list(start.sspr.T)
        for year, target in enumerate(targets):
            numbers_under = partial(self._with_recruits, survivors, ssb_by_year, start.recruitment_factors[:, year])
            multiplier, is_missed = self._meet(target, numbers_under)
            fishing = conditions.fishing(multiplier)
            numbers = numbers_under(fishing)
            z = conditions.total_mortality(fishing)
            ssb_by_year.append((numbers * conditions.spawning(fishing)).sum(axis=1))
            sspr_by_year.append(conditions.spr(fishing))
            landings, discards = self._catch_by_fleet(numbers, z, multiplier)
            series = {
                "catch": landings[:, conditions.is_directed].sum(axis=1),
                "bycatch": landings[:, ~conditions.is_directed].sum(axis=1),
                "dead_discards": discards.sum(axis=1),
                "f_mean": conditions.mean_f(fishing, numbers),
                "sspr": sspr_by_year[-1],
                "sspr_3yr": sum(sspr_by_year[-3:]) / 3,
                "ssb": ssb_by_year[-1],
                "biomass": numbers @ conditions.weight,
                "recruits": numbers[:, 0].copy(),
            }
            yield ProjectedYear(numbers, is_missed, series, landings)
            survivors = next_years_numbers(numbers, annual_survival(z))

    def _with_recruits(
        self, survivors: np.ndarray, earlier_ssb: list[np.ndarray], recruitment_factor: np.ndarray, fishing: np.ndarray
    ) -> np.ndarray:
        """The year's numbers at age. With no lag, its recruits depend on how many spawners its own F leaves."""
        conditions = self.conditions
        if conditions.lag == 0:
            parents = (survivors * conditions.spawning(fishing)).sum(axis=1)
        else:
            parents = earlier_ssb[max(len(earlier_ssb) - conditions.lag, 0)]
        recruits = conditions.curve.recruits_from(parents) * recruitment_factor
        return np.column_stack([recruits, survivors[:, 1:]])

    def _catch_by_fleet(
        self, numbers: np.ndarray, z: np.ndarray, multiplier: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Landings and dead discards, by draw and fleet."""
        # Catch is in proportion to a fleet's rate, so one catch for a rate of 1 serves all fleets.
        catch_per_rate = baranov_catch(numbers, mean_alive(z), 1.0)
        fleet_multiplier = np.where(self.conditions.is_directed, multiplier[:, None], 1.0)
        landings = np.einsum("dfa,da->df", self._landing_rates, catch_per_rate)
        discards = np.einsum("dfa,da->df", self._discard_rates, catch_per_rate)
        return fleet_multiplier * landings, fleet_multiplier * discards

    def _meet(self, target: YearTarget, numbers_under: NumbersUnder) -> TargetSolution:
        """The multiplier of the directed fleets' F that meets the target."""
        n_draws = len(self._highest_multiplier)
        none_missed = np.zeros(n_draws, bool)
        if target.kind == "f_multiplier" or (target.kind == "catch" and target.value == 0):
            return TargetSolution(np.full(n_draws, target.value), none_missed)
        if target.kind == "directed_full_f":
            return TargetSolution(target.value / self._recent_full_f, none_missed)

        excess = partial(self._excess, target, numbers_under)
        if target.kind == "catch":
            return solve_for_multiplier(excess, self._highest_multiplier)
        if target.kind == "spr":
            # SPR does not depend on the numbers at age, so one solution serves every year and option.
            if target not in self._solved_spr_targets:
                self._solved_spr_targets[target] = solve_for_multiplier(excess, self._highest_multiplier)
            return self._solved_spr_targets[target]
        return solve_for_multiplier(excess, self._highest_multiplier * _UNCAPPED)

    def _excess(self, target: YearTarget, numbers_under: NumbersUnder, multiplier: np.ndarray) -> np.ndarray:
        """How far fishing at this multiplier overshoots the target. It is below 0 if there is too little fishing."""
        conditions = self.conditions
        fishing = conditions.fishing(multiplier)
        if target.kind == "spr":
            return np.log(target.value / (conditions.spr(fishing) + TINY))
        if target.kind == "unweighted_f":
            return fishing[:, conditions.f_weights > 0].mean(axis=1) - target.value
        numbers = numbers_under(fishing)
        if target.kind == "f":
            return conditions.mean_f(fishing, numbers) - target.value
        z = conditions.total_mortality(fishing)
        catch_per_multiplier = baranov_catch(numbers, mean_alive(z), conditions.landing_rates[self.catch_units])
        return multiplier * catch_per_multiplier.sum(axis=1) / target.value - 1
