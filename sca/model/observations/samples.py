"""What each fleet, index and tagging programme should see at age, in each year that it has data."""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Ints, exp, fill, kernel
from sca.model.processes.mortality import Fishery
from sca.model.state import State

# In `IndexSamples.timing`: the year's average abundance.
AVERAGE = -9.0


class CatchSamples(NamedTuple):
    row: Ints  # of `state.predicted`
    year: Ints
    first: Ints
    stop: Ints
    fleet: Ints
    share: Ints  # vector: the share of the fish caught that is counted here


class IndexSamples(NamedTuple):
    row: Ints
    year: Ints
    first: Ints
    stop: Ints
    curve: Ints
    timing: Floats


class RateSamples(NamedTuple):
    """Consecutive entries with the same row add up their fleets' F."""

    row: Ints
    year: Ints
    first: Ints
    stop: Ints
    fleet: Ints


@kernel
def catch_at_age(samples: CatchSamples, fishery: Fishery, state: State) -> None:
    """Baranov's equation."""
    for sample in range(len(samples.row)):
        year, fleet, catch = samples.year[sample], samples.fleet[sample], state.predicted[samples.row[sample]]
        multiplier, selectivity = state.f_multiplier[fleet, year], state.selectivity[fishery.curve[fleet, year]]
        numbers, mean_alive, share = state.numbers[year], state.mean_alive[year], fishery.vectors[samples.share[sample]]
        for age in range(samples.first[sample], samples.stop[sample]):
            catch[age] = (numbers[age] * mean_alive[age]) * (multiplier * (selectivity[age] * share[age]))


@kernel
def catch_at_age_adjoint(samples: CatchSamples, fishery: Fishery, state: State, d: State) -> None:
    for sample in range(len(samples.row)):
        year, fleet, d_catch = samples.year[sample], samples.fleet[sample], d.predicted[samples.row[sample]]
        curve, multiplier = fishery.curve[fleet, year], state.f_multiplier[fleet, year]
        numbers, mean_alive, share = state.numbers[year], state.mean_alive[year], fishery.vectors[samples.share[sample]]
        d_multiplier = d.f_multiplier[fleet, year]
        for age in range(samples.first[sample], samples.stop[sample]):
            d_caught, selectivity = d_catch[age] * share[age], state.selectivity[curve, age]
            d_rate, d_mean = d_caught * (numbers[age] * mean_alive[age]), d_caught * (multiplier * selectivity)
            d.numbers[year, age] += d_mean * mean_alive[age]
            d.mean_alive[year, age] += d_mean * numbers[age]
            d.selectivity[curve, age] += d_rate * multiplier
            d_multiplier += d_rate * selectivity
        d.f_multiplier[fleet, year] = d_multiplier


@kernel
def index_at_age(samples: IndexSamples, state: State) -> None:
    for sample in range(len(samples.row)):
        year, timing, seen = samples.year[sample], samples.timing[sample], state.predicted[samples.row[sample]]
        selectivity, available = state.selectivity[samples.curve[sample]], state.available[sample]
        for age in range(samples.first[sample], samples.stop[sample]):
            if timing == 0.0:
                available[age] = 1.0
            elif timing == AVERAGE:
                available[age] = state.mean_alive[year, age]
            else:
                available[age] = exp(-timing * state.mortality[year, age])
            seen[age] = state.numbers[year, age] * selectivity[age] * available[age]


@kernel
def index_at_age_adjoint(samples: IndexSamples, state: State, d: State) -> None:
    for sample in range(len(samples.row)):
        year, timing, curve, row = (
            samples.year[sample],
            samples.timing[sample],
            samples.curve[sample],
            samples.row[sample],
        )
        for age in range(samples.first[sample], samples.stop[sample]):
            d_seen, numbers, selectivity = (
                d.predicted[row, age],
                state.numbers[year, age],
                state.selectivity[curve, age],
            )
            d_selected = d_seen * state.available[sample, age]
            d.numbers[year, age] += d_selected * selectivity
            d.selectivity[curve, age] += d_selected * numbers
            if timing == AVERAGE:
                d.mean_alive[year, age] += d_seen * numbers * selectivity
            else:
                d.mortality[year, age] -= timing * d_seen * state.predicted[row, age]


@kernel
def rate_at_age(samples: RateSamples, fishery: Fishery, state: State) -> None:
    for sample in range(len(samples.row)):
        year, fleet, rate = samples.year[sample], samples.fleet[sample], state.predicted[samples.row[sample]]
        if sample == 0 or samples.row[sample] != samples.row[sample - 1]:
            fill(rate, 0.0)
        selectivity = state.selectivity[fishery.curve[fleet, year]]
        dead = fishery.vectors[fishery.dead_share[fleet, year]]
        for age in range(samples.first[sample], samples.stop[sample]):
            rate[age] += state.f_multiplier[fleet, year] * selectivity[age] * dead[age]


@kernel
def rate_at_age_adjoint(samples: RateSamples, fishery: Fishery, state: State, d: State) -> None:
    for sample in range(len(samples.row)):
        year, fleet = samples.year[sample], samples.fleet[sample]
        curve, dead = fishery.curve[fleet, year], fishery.vectors[fishery.dead_share[fleet, year]]
        for age in range(samples.first[sample], samples.stop[sample]):
            d_rate = d.predicted[samples.row[sample], age] * dead[age]
            d.f_multiplier[fleet, year] += d_rate * state.selectivity[curve, age]
            d.selectivity[curve, age] += d_rate * state.f_multiplier[fleet, year]
