"""The fishing pattern, biology and recruitment that are taken to hold in future, for many parameter draws at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sca.assessment.fit import Fit
from sca.assessment.health.unfished_recruits import run_off_checks
from sca.assessment.health.unseen_cohorts import MOST_RECRUIT_CV, unseen_cohorts
from sca.estimation.health import Check
from sca.management.conditions.catch_weights import catch_weight
from sca.model.assembly.fleets import fates
from sca.model.assembly.observations import spans
from sca.model.processes.recruitment import UNFISHED_RECRUITS, UNFISHED_SSB
from sca.model.state import State
from sca.stock.settings.analyses.reference_points import Conditions
from sca.tables import InputError

# A stated weight of 0 is questioned if the ages that have it make up more than this share of a fleet's recent landings.
MOST_WEIGHTLESS = 0.01


@dataclass(frozen=True)
class StockRecruitCurve:
    """Expected recruits, by draw. Under the form "mean" they are `recruits`, whatever the spawning biomass."""

    form: str
    recruits: np.ndarray
    ssb: np.ndarray
    steepness: np.ndarray

    def at(self, ssb: np.ndarray) -> np.ndarray:
        if self.form == "mean":
            return self.recruits
        depletion, h = ssb / self.ssb, self.steepness
        if self.form == "ricker":
            return self.recruits * depletion * (5 * h) ** (1.25 * (1 - depletion))
        return self.recruits * 4 * h * depletion / np.maximum(1 - h + depletion * (5 * h - 1), 1e-300)

    def in_equilibrium(self, parents_per_recruit: np.ndarray) -> np.ndarray:
        """0 where the stock cannot replace itself."""
        if self.form == "mean":
            return self.recruits + 0 * parents_per_recruit
        ratio, h = parents_per_recruit * self.recruits / self.ssb + 1e-300, self.steepness
        if self.form == "ricker":
            share = (1 + np.log(ratio) / (1.25 * np.log(5 * h))) / ratio
        else:
            share = (4 * h - (1 - h) / ratio) / (5 * h - 1)
        return self.recruits * np.where(share.real > 0, share, 0.0)


@dataclass(frozen=True)
class FutureConditions:
    """Draws are the first axis and ages the last. A multiplier, one for each draw, scales the directed fleets' F.

    Natural mortality and the next three run to the oldest age; all else stops at the plus group.
    """

    natural_mortality: np.ndarray
    fecundity: np.ndarray  # by age alone, as are the next four
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray
    weight: np.ndarray
    f_weights: np.ndarray
    f_by_numbers: bool
    is_directed: np.ndarray  # by fleet
    landed: np.ndarray  # F by draw, fleet and age, as is the next
    discarded: np.ndarray
    landed_weight: np.ndarray  # by fleet and age, as is the next
    discard_weight: np.ndarray
    curve: StockRecruitCurve
    lag: int  # years from spawning to recruitment

    @property
    def n_ages(self) -> int:
        return len(self.weight)

    @cached_property
    def directed(self) -> np.ndarray:
        return (self.landed + self.discarded)[:, self.is_directed].sum(axis=1)

    @cached_property
    def background(self) -> np.ndarray:
        return (self.landed + self.discarded)[:, ~self.is_directed].sum(axis=1)

    @cached_property
    def landing_rates(self) -> dict[str, np.ndarray]:
        """The directed fleets' landings from a mean abundance of one fish, at a multiplier of 1."""
        landed = self.landed[:, self.is_directed]
        return {"numbers": landed.sum(axis=1), "weight": (landed * self.landed_weight[self.is_directed]).sum(axis=1)}

    def fishing(self, multiplier: Any) -> np.ndarray:
        return np.asarray(multiplier)[..., None] * self.directed + self.background

    def spawning(self, fishing: np.ndarray) -> np.ndarray:
        """Spawning output for each fish alive on 1 January, at as many ages as `fishing` has."""
        ages = slice(fishing.shape[-1])
        exposure = self.f_before_spawning[ages] * fishing + (self.m_before_spawning * self.natural_mortality)[:, ages]
        return self.fecundity[ages] * np.exp(-exposure)

    def mortality(self, fishing: np.ndarray) -> np.ndarray:
        return fishing + self.natural_mortality[:, : fishing.shape[-1]]

    def spawning_per_recruit(self, fishing: np.ndarray) -> np.ndarray:
        """By age, to the oldest. Ages past those of `fishing` keep its last F."""
        fishing = fishing.take(np.arange(len(self.fecundity)), axis=-1, mode="clip")
        return survivors(self.mortality(fishing)) * self.spawning(fishing)

    @cached_property
    def unfished_per_recruit(self) -> np.ndarray:
        return self.spawning_per_recruit(np.zeros_like(self.directed)).sum(axis=-1)

    def spr(self, fishing: np.ndarray) -> np.ndarray:
        return self.spawning_per_recruit(fishing).sum(axis=-1) / self.unfished_per_recruit

    def mean_f(self, fishing: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        weights = self.f_weights * (numbers + 1e-300) if self.f_by_numbers else self.f_weights
        return (fishing * weights).sum(axis=-1) / weights.sum(axis=-1)

    def equilibrium(self, multiplier: Any) -> dict[str, np.ndarray]:
        """Biomass and yield are those of the model's ages, as in the fit. Complex multipliers give exact slopes."""
        fishing = self.fishing(multiplier)
        mortality = self.mortality(fishing)
        numbers = survivors(mortality)
        spawned = numbers * self.spawning(fishing)
        ssb = spawned.sum(axis=-1)
        landings = multiplier * (numbers * mean_alive(mortality) * self.landing_rates["weight"]).sum(axis=-1)
        # Recruits spawned in their own year cannot be among their own parents.
        recruits = self.curve.in_equilibrium(ssb if self.lag else spawned[..., 1:].sum(axis=-1))
        return {
            "f_mean": self.mean_f(fishing, numbers),
            "f_full": fishing.real.max(axis=-1),
            "spr": self.spr(fishing),
            "ssb_per_recruit": ssb,
            "yield_per_recruit": landings,
            "recruits": recruits,
            "ssb": recruits * ssb,
            "yield": recruits * landings,
        }


def survivors(mortality: np.ndarray) -> np.ndarray:
    """Numbers at age for each recruit, the last age being a plus group."""
    alive = np.exp(mortality - mortality.cumsum(axis=-1))
    alive[..., -1] /= -np.expm1(-mortality[..., -1])
    return alive


def mean_alive(mortality: np.ndarray) -> np.ndarray:
    """The year's mean numbers for each fish alive at its start."""
    mortality = mortality + 1e-12
    return -np.expm1(-mortality) / mortality


class Outlook:
    """Makes regimes from states of one fit's model, under stated conditions. Years are counted from 0."""

    def __init__(self, fit: Fit, conditions: Conditions) -> None:
        stock, self.fit = fit.stock, fit
        self.is_directed = np.array([fleet.directed for fleet in stock.fleets.values()])
        self.fates = np.array([fates(stock, fleet) for fleet in stock.fleets.values()])
        years = np.arange(len(fit.years))
        for key in ("selectivity_years", "biology_years"):
            if getattr(conditions, key) > len(years):
                raise InputError(f"{key}: must be at most the stock's {len(years)} years.")
        # A closed year has no selectivity to speak of, so the pattern comes from the years before it.
        fished = years[(fit.assembly.data.fishery.log_f[self.is_directed] >= 0).any(axis=0)]
        self.recent_years = years[-conditions.selectivity_years :]
        self.pattern_years = fished[-conditions.selectivity_years :] if len(fished) else self.recent_years
        self.biology_years = years[-conditions.biology_years :]
        first, last = conditions.recruitment_years or stock.years
        self.recruitment_years = years[(fit.years >= first) & (fit.years <= last)]
        if not len(self.recruitment_years):
            raise InputError(f"recruitment_years: give years within {stock.first_year}-{stock.last_year}.")
        self.unseen_years = unseen_cohorts(fit.estimate)
        self._left_out = np.intersect1d(self.recruitment_years, self.unseen_years)
        self.recruitment_years = np.setdiff1d(self.recruitment_years, self.unseen_years)
        if not len(self.recruitment_years):
            raise InputError(
                f"recruitment_years: the data do not determine the recruits of {self.span(self._left_out)}."
                " Give a span that takes in earlier years."
            )
        fleets = stock.fleets.values()
        # Each is by fleet, year and age.
        self.landed_weight, self._landed_filled = map(
            np.array, zip(*(catch_weight(stock, fleet, stock.reporting.yield_weight) for fleet in fleets), strict=True)
        )
        self.discard_weight, self._discard_filled = map(
            np.array, zip(*(catch_weight(stock, fleet, fleet.discard_weight) for fleet in fleets), strict=True)
        )
        has_curve = stock.recruitment.steepness is not None
        if conditions.recruitment == "curve" and not has_curve:
            raise InputError(
                f'recruitment: the form "{stock.recruitment.form}" has no stock-recruit curve. Use "mean",'
                ' or fit the form "beverton_holt" or "ricker".'
            )
        self.form = stock.recruitment.form if has_curve and conditions.recruitment != "mean" else "mean"

    def span(self, years: np.ndarray) -> str:
        first, last = self.fit.years[years[[0, -1]]]
        return f"{first}" if first == last else f"{first}-{last}"

    def __str__(self) -> str:
        recruitment = {
            "mean": f"mean recruitment of {self.span(self.recruitment_years)}",
            "beverton_holt": "the Beverton-Holt curve",
            "ricker": "the Ricker curve",
        }[self.form]
        return f"F at age of {self.span(self.pattern_years)}, biology of {self.span(self.biology_years)}, {recruitment}"

    def curve_checks(self) -> list[Check]:
        """A look if future recruits come from a curve of arbitrary height."""
        return [] if self.form == "mean" else run_off_checks(self.fit.assembly, self.fit.estimate)

    def recruitment_checks(self) -> list[Check]:
        """A look if past recruits that would stand for the future are hardly estimated."""
        years, checks = self.fit.years, []
        if len(self._left_out):
            finding = (
                f"The recruits of {spans(years[self._left_out])} are undetermined, and are left out of those that"
                " stand for the future."
            )
            checks.append(Check("mean recruitment", "look", finding, "recruitment_years that end before them."))
        recruits, se = (values[self.recruitment_years] for values in self.fit.values("recruits"))
        vague = years[self.recruitment_years][~(se <= MOST_RECRUIT_CV * recruits)]
        if len(vague) and self.fit.converged and not self.fit.scale_is_unknown:
            finding = f"Recruits of {spans(vague)} stand for the future, but have a CV above {MOST_RECRUIT_CV:g}."
            checks.append(Check("future recruitment", "look", finding, "recruitment_years without them."))
        return checks

    def weight_checks(self, regime: FutureConditions) -> list[Check]:
        """A look if fish that die under this regime have no weight of the fleet's own, or a weight of 0."""
        stock, filled, weightless = self.fit.stock, [], []
        landed, discarded = regime.landed[0], regime.discarded[0]
        gaps = self._landed_filled[:, self.biology_years].any(axis=1) & (landed > 0)
        gaps |= self._discard_filled[:, self.biology_years].any(axis=1) & (discarded > 0)
        fish = landed * survivors(regime.mortality(regime.fishing(1.0)))[0]
        for fleet, name in enumerate(stock.fleets):
            if gaps[fleet].any():
                filled.append(f"{name} at age {spans(self.fit.ages[gaps[fleet]])}")
            zeros = (regime.landed_weight[fleet] == 0) & (fish[fleet] > 0)
            if fish[fleet, zeros].sum() > MOST_WEIGHTLESS * fish[fleet].sum():
                weightless.append(f"{name} at age {spans(self.fit.ages[zeros])}")
        findings = []
        if filled:
            findings.append(f"The biology's weight is used where the fleet's weight has none: {'; '.join(filled)}.")
        if weightless:
            findings.append(f"Fish that are landed weigh 0, and so add nothing to yield: {'; '.join(weightless)}.")
        advice = "giving the fleet's weight at those ages, or reporting.yield_weight."
        return [Check("catch weights", "look", " ".join(findings), advice)] if findings else []

    def past_landings(self, units: str) -> np.ndarray:
        """The directed fleets', as fitted, by year; measured as future ones are."""
        state, curves = self.fit.state, self.fit.assembly.data.fishery.curve
        landed = state.f_multiplier[..., None] * state.selectivity[curves] * self.fates[:, 0]
        if units == "weight":
            landed *= self.landed_weight
        return (landed[self.is_directed] * state.numbers * state.mean_alive).sum(axis=(0, 2))

    def regime(self, states: Iterable[State]) -> FutureConditions:
        """A draw for each state. None is kept, so they may share memory."""
        data = self.fit.assembly.data
        years = np.where(self.is_directed[:, None], self._padded(self.pattern_years), self._padded(self.recent_years))
        fleets = np.arange(len(years))[:, None]
        shares = (
            self.fates[fleets, :, years] * ((years >= 0) / (years >= 0).sum(axis=1, keepdims=True))[..., None, None]
        )
        curves, rates, scalars = data.fishery.curve[fleets, years], [], []
        for state in states:
            rates.append(
                np.einsum("fy,fya,fyka->kfa", state.f_multiplier[fleets, years], state.selectivity[curves], shares)
            )
            mean = state.numbers[self.recruitment_years, 0].mean() if self.form == "mean" else None
            scalars.append(
                (
                    state.parameters[data.biology.m_multiplier],
                    state.stock_recruit[UNFISHED_RECRUITS] if mean is None else mean,
                    state.stock_recruit[UNFISHED_SSB],
                    state.parameters[data.recruitment.steepness],
                )
            )
        landed, discarded = np.array(rates).swapaxes(0, 1)
        m_multiplier, *curve = np.array(scalars).T

        def recent(values: np.ndarray) -> np.ndarray:
            return values[self.biology_years].mean(axis=0)

        return FutureConditions(
            natural_mortality=m_multiplier[:, None] * recent(data.biology.natural_mortality),
            fecundity=recent(data.biology.fecundity),
            f_before_spawning=recent(data.biology.f_before_spawning),
            m_before_spawning=recent(data.biology.m_before_spawning),
            weight=recent(data.reporting.weight),
            f_weights=recent(data.reporting.f_weights),
            f_by_numbers=bool(data.reporting.f_by_numbers),
            is_directed=self.is_directed,
            landed=landed,
            discarded=discarded,
            landed_weight=self.landed_weight[:, self.biology_years].mean(axis=1),
            discard_weight=self.discard_weight[:, self.biology_years].mean(axis=1),
            curve=StockRecruitCurve(self.form, *curve),
            lag=int(data.recruitment.lag),
        )

    def _padded(self, years: np.ndarray) -> np.ndarray:
        return np.pad(years, (len(self.recent_years) - len(years), 0), constant_values=-1)
