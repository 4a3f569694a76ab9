"""The population carried forward under yearly targets, for all draws at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sca.management.conditions.future_conditions import FutureConditions, mean_alive

_TOLERANCE = 1e-10
_MOST_STEPS = 200


class Aim(NamedTuple):
    """One year's target.

    "plain_f" is mean F without weights, which does not depend on the numbers at age. "directed_f" is the directed
    fleets' F at their most selected age.
    """

    kind: Literal["f", "plain_f", "directed_f", "f_multiplier", "catch", "spr"]
    value: float


@dataclass(frozen=True)
class Start:
    """Draws are the first axis."""

    survivors: np.ndarray  # on 1 January of the first projected year, with no recruits yet
    ssb: np.ndarray  # of the fitted years
    sspr: np.ndarray  # of the last two
    recruitment_factors: np.ndarray  # by projected year: recruits over their expectation


class Year(NamedTuple):
    numbers: np.ndarray
    multiplier: np.ndarray
    missed: np.ndarray  # the target was out of reach
    series: dict[str, np.ndarray]
    fleet_landings: np.ndarray


def grow_older(alive: np.ndarray) -> np.ndarray:
    """Next year's numbers from this year's survivors, with no recruits yet."""
    numbers = np.zeros_like(alive)
    numbers[..., 1:] = alive[..., :-1]
    numbers[..., -1] += alive[..., -1]
    return numbers


def solve(excess: Callable[[np.ndarray], np.ndarray], highest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each draw's rising function is 0, by the Illinois method; and whether it is not, from 0 to `highest`."""
    other, latest = np.zeros_like(highest), highest
    at_other, at_latest = excess(other), excess(latest)
    below = at_other >= -_TOLERANCE
    missed = (at_other > _TOLERANCE) | (at_latest < -_TOLERANCE)
    latest, searching = np.where(below, 0.0, latest), ~below & (at_latest > _TOLERANCE)
    for _ in range(_MOST_STEPS):
        if not searching.any():
            break
        with np.errstate(all="ignore"):
            trial = np.where(searching, latest - at_latest * (latest - other) / (at_latest - at_other), latest)
        at_trial = excess(trial)
        crossed = at_trial * at_latest < 0
        other, at_other = np.where(crossed, latest, other), np.where(crossed, at_latest, at_other / 2)
        latest, at_latest = trial, at_trial
        searching &= np.abs(at_trial) > _TOLERANCE
    return latest, missed | searching


class Future:
    """Biology, selectivity and the fleets' shares of F stay as the regime has them."""

    def __init__(self, regime: FutureConditions, start: Start, catch_units: str, highest_f: float) -> None:
        self.regime, self.start, self.catch_units = regime, start, catch_units
        self.highest = highest_f / np.maximum(regime.directed.max(axis=1), 1e-200)
        in_weight = catch_units == "weight"
        self._landing_rates = regime.landed * (regime.landed_weight if in_weight else 1.0)
        self._discard_rates = regime.discarded * (regime.discard_weight if in_weight else 1.0)
        self._standing: dict[Aim, tuple[np.ndarray, np.ndarray]] = {}

    def run(self, aims: Sequence[Aim]) -> Iterator[Year]:
        regime, start = self.regime, self.start
        older, ssb, sspr = start.survivors, list(start.ssb.T), list(start.sspr.T)
        for year, aim in enumerate(aims):
            parents = ssb[max(len(ssb) - regime.lag, 0)] if regime.lag else None
            populate = self._populator(older, parents, start.recruitment_factors[:, year])
            multiplier, missed = self._meet(aim, populate)
            fishing = regime.fishing(multiplier)
            numbers, mortality = populate(fishing), regime.mortality(fishing)
            ssb.append((numbers * regime.spawning(fishing)).sum(axis=1))
            sspr.append(regime.spr(fishing))
            abundance, scale = numbers * mean_alive(mortality), np.where(regime.is_directed, multiplier[:, None], 1.0)
            landings, discards = (
                scale * np.einsum("dfa,da->df", rates, abundance)
                for rates in (self._landing_rates, self._discard_rates)
            )
            series = {
                "catch": landings[:, regime.is_directed].sum(axis=1),
                "bycatch": landings[:, ~regime.is_directed].sum(axis=1),
                "dead_discards": discards.sum(axis=1),
                "f_mean": regime.mean_f(fishing, numbers),
                "sspr": sspr[-1],
                "sspr_3yr": sum(sspr[-3:]) / 3,
                "ssb": ssb[-1],
                "biomass": numbers @ regime.weight,
                "recruits": numbers[:, 0].copy(),
            }
            yield Year(numbers, multiplier, missed, series, landings)
            older = grow_older(numbers * np.exp(-mortality))

    def _populator(
        self, older: np.ndarray, parents: np.ndarray | None, factor: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        """With no lag, the year's recruits depend on how many spawners its own F leaves."""

        def populate(fishing: np.ndarray) -> np.ndarray:
            spawners = (older * self.regime.spawning(fishing)).sum(axis=1) if parents is None else parents
            return np.column_stack([self.regime.curve.at(spawners) * factor, older[:, 1:]])

        return populate

    def _meet(self, aim: Aim, populate: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        regime, (kind, value) = self.regime, aim
        if kind == "f_multiplier" or (kind == "catch" and value == 0):
            return np.full(len(self.highest), value), np.zeros(len(self.highest), bool)
        if kind == "directed_f":
            return value / regime.directed.max(axis=1), np.zeros(len(self.highest), bool)

        def excess(multiplier: np.ndarray) -> np.ndarray:
            fishing = regime.fishing(multiplier)
            if kind == "spr":
                return np.log(value / (regime.spr(fishing) + 1e-300))
            if kind == "plain_f":
                return fishing[:, regime.f_weights > 0].mean(axis=1) - value
            numbers = populate(fishing)
            if kind == "f":
                return regime.mean_f(fishing, numbers) - value
            caught = numbers * mean_alive(regime.mortality(fishing)) * regime.landing_rates[self.catch_units]
            return multiplier * caught.sum(axis=1) / value - 1

        if kind == "catch":
            return solve(excess, self.highest)
        if kind == "spr":
            if aim not in self._standing:
                self._standing[aim] = solve(excess, self.highest)
            return self._standing[aim]
        # An F that the analyst states is not capped.
        return solve(excess, self.highest * 1e3)
