"""The yearly results. Each has an adjoint too, so that it can carry a prior and be profiled."""

from math import nan
from typing import NamedTuple

from sca.compiler.kernels import Floats2, Value, exp, kernel
from sca.model.processes.mortality import Fishery
from sca.model.processes.per_recruit import spawning_per_recruit, spawning_per_recruit_adjoint
from sca.model.processes.selectivity.logistic import top_age
from sca.model.state import BiologyData, State

# Rows of `state.reported`. Each fleet's full F follows them.
SERIES = ("recruits", "ssb", "biomass", "f_mean", "f_full", "f_oldest", "sspr", "sspr_3yr", "sesc", "tesc")
RECRUITS, SSB, BIOMASS, F_MEAN, F_FULL, F_OLDEST, SSPR, SSPR_3YR, SESC, TESC, FIRST_FLEET = range(11)
# The series that lie between 0 and 1.
SHARES = ("sspr", "sspr_3yr", "sesc", "tesc")


class ReportingData(NamedTuple):
    weight: Floats2  # on 1 January
    f_weights: Floats2  # 0 outside the ages of mean F
    f_by_numbers: bool
    escapement_first: int
    escapement_stop: int


@kernel
def _mean_f(reporting: ReportingData, state: State, year: int) -> tuple[Value, Value]:
    """The mean, and the sum of its weights."""
    total = weights = 0.0 * state.ssb[year]
    for age in range(state.numbers.shape[1]):
        if reporting.f_by_numbers:
            weight = reporting.f_weights[year, age] * state.numbers[year, age]
            total, weights = total + weight * state.fishing[year, age], weights + weight
        else:
            total += reporting.f_weights[year, age] * state.fishing[year, age]
            weights += reporting.f_weights[year, age]
    return total / weights, weights


@kernel
def _year_at_age(reporting: ReportingData, series: int, year: int, age: int) -> int:
    """Static escapement stays in one year; the transitional kind follows a cohort back."""
    return year if series == SESC else year - (reporting.escapement_stop - 1 - age)


@kernel
def report_series(reporting: ReportingData, biology: BiologyData, fishery: Fishery, state: State) -> None:
    reported = state.reported
    n_years, n_ages = state.numbers.shape
    all_ages, unfished = biology.fecundity.shape[1], 0.0 * state.ssb[0]
    for year in range(n_years):
        zero = 0.0 * state.parameters[biology.m_multiplier]
        biomass = zero
        for age in range(n_ages):
            biomass += state.numbers[year, age] * reporting.weight[year, age]
        reported[RECRUITS, year], reported[SSB, year] = state.numbers[year, 0], state.ssb[year]
        reported[BIOMASS, year], reported[F_MEAN, year] = biomass, _mean_f(reporting, state, year)[0]
        reported[F_FULL, year] = state.fishing[year, top_age(state.fishing[year])]
        reported[F_OLDEST, year] = state.fishing[year, n_ages - 1]
        if not biology.as_last_year[year]:
            unfished = spawning_per_recruit(biology, state, year, all_ages, zero)
        reported[SSPR, year] = spawning_per_recruit(biology, state, year, all_ages, zero + 1.0) / unfished
        reported[SSPR_3YR, year] = nan
        if year >= 2:
            reported[SSPR_3YR, year] = (reported[SSPR, year - 2] + reported[SSPR, year - 1] + reported[SSPR, year]) / 3
        for series in range(SESC, TESC + 1):
            reported[series, year] = nan
            if _year_at_age(reporting, series, year, reporting.escapement_first) >= 0:
                total = zero
                for age in range(reporting.escapement_first, reporting.escapement_stop):
                    total += state.fishing[_year_at_age(reporting, series, year, age), age]
                reported[series, year] = exp(-total)
        for fleet in range(len(fishery.log_f)):
            selectivity = state.selectivity[fishery.curve[fleet, year]]
            dead, top = fishery.vectors[fishery.dead_share[fleet, year]], zero
            for age in range(n_ages):
                if selectivity[age].real * dead[age] >= top.real:
                    top = selectivity[age] * dead[age]
            reported[FIRST_FLEET + fleet, year] = state.f_multiplier[fleet, year] * top


@kernel
def series_adjoint(
    reporting: ReportingData, biology: BiologyData, state: State, d: State, series: int, year: int, d_value: Value
) -> None:
    n_ages = state.numbers.shape[1]
    if series == RECRUITS:
        d.numbers[year, 0] += d_value
    elif series == SSB:
        d.ssb[year] += d_value
    elif series == BIOMASS:
        for age in range(n_ages):
            d.numbers[year, age] += d_value * reporting.weight[year, age]
    elif series == F_MEAN:
        mean, weights = _mean_f(reporting, state, year)
        for age in range(n_ages):
            d_share = d_value * reporting.f_weights[year, age] / weights
            if reporting.f_by_numbers:
                d.numbers[year, age] += d_share * (state.fishing[year, age] - mean)
                d_share *= state.numbers[year, age]
            d.fishing[year, age] += d_share
    elif series <= F_OLDEST:
        d.fishing[year, top_age(state.fishing[year]) if series == F_FULL else n_ages - 1] += d_value
    elif series <= SSPR_3YR:
        all_ages, zero, count = biology.fecundity.shape[1], 0.0 * d_value, 1 if series == SSPR else 3
        for one in range(year + 1 - count, year + 1):
            d_fished = d_value / (count * spawning_per_recruit(biology, state, one, all_ages, zero))
            spawning_per_recruit_adjoint(biology, state, d, one, all_ages, zero + 1.0, d_fished)
            spawning_per_recruit_adjoint(biology, state, d, one, all_ages, zero, -d_fished * state.reported[SSPR, one])
    else:
        for age in range(reporting.escapement_first, reporting.escapement_stop):
            d.fishing[_year_at_age(reporting, series, year, age), age] -= d_value * state.reported[series, year]
