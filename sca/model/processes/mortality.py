"""Separable fishing mortality, and who survives it."""

from typing import NamedTuple

from sca.compiler.kernels import Floats2, Ints2, exp, fill, kernel
from sca.model.state import BiologyData, State

# Below this Z, (1 - exp(-Z)) / Z loses digits and its series takes over.
SMALL_Z = 1e-3


class Fishery(NamedTuple):
    """The first three are fleet by year."""

    log_f: Ints2  # slot, or -1 in a year with no fishing
    curve: Ints2
    dead_share: Ints2  # row of `vectors`: the share of the fish caught that dies
    vectors: Floats2  # known vectors over age, for every stage to refer to; row 0 is all ones


@kernel
def fish(fishery: Fishery, state: State) -> None:
    n_years, n_ages = state.fishing.shape
    for year in range(n_years):
        fishing = state.fishing[year]
        fill(fishing, 0.0)
        for fleet in range(len(fishery.log_f)):
            slot = fishery.log_f[fleet, year]
            if slot < 0:
                state.f_multiplier[fleet, year] = 0.0
                continue
            multiplier = exp(state.parameters[slot])
            state.f_multiplier[fleet, year] = multiplier
            selectivity = state.selectivity[fishery.curve[fleet, year]]
            dead = fishery.vectors[fishery.dead_share[fleet, year]]
            for age in range(n_ages):
                fishing[age] += multiplier * (selectivity[age] * dead[age])


@kernel
def fish_adjoint(fishery: Fishery, state: State, d: State) -> None:
    n_years, n_ages = state.fishing.shape
    for year in range(n_years):
        for fleet in range(len(fishery.log_f)):
            slot, curve = fishery.log_f[fleet, year], fishery.curve[fleet, year]
            if slot < 0:
                continue
            multiplier, d_multiplier = state.f_multiplier[fleet, year], d.f_multiplier[fleet, year]
            dead = fishery.vectors[fishery.dead_share[fleet, year]]
            for age in range(n_ages):
                d_caught = d.fishing[year, age] * dead[age]
                d_multiplier += d_caught * state.selectivity[curve, age]
                d.selectivity[curve, age] += d_caught * multiplier
            d.parameters[slot] += d_multiplier * multiplier


@kernel
def survive(biology: BiologyData, state: State) -> None:
    n_years, n_ages = state.fishing.shape
    m_multiplier = state.parameters[biology.m_multiplier]
    for year in range(n_years):
        for age in range(n_ages):
            f, m = state.fishing[year, age], m_multiplier * biology.natural_mortality[year, age]
            z = f + m
            survival = exp(-z)
            state.mortality[year, age], state.survival[year, age] = z, survival
            if z.real > SMALL_Z:
                state.mean_alive[year, age] = (1.0 - survival) / z
            else:
                state.mean_alive[year, age] = 1.0 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z / 120)))
            f_share, m_share = biology.f_before_spawning[year, age], biology.m_before_spawning[year, age]
            fecundity = biology.fecundity[year, age]
            if fecundity == 0.0 or f_share + m_share == 0.0:
                state.spawning[year, age] = fecundity
            else:
                state.spawning[year, age] = fecundity * exp(-(f_share * f + m_share * m))


@kernel
def survive_adjoint(biology: BiologyData, state: State, d: State) -> None:
    n_years, n_ages = state.fishing.shape
    d_multiplier = d.parameters[biology.m_multiplier]
    for year in range(n_years):
        for age in range(n_ages):
            z, survival = state.mortality[year, age], state.survival[year, age]
            if z.real > SMALL_Z:
                slope = (survival - state.mean_alive[year, age]) / z
            else:
                slope = z * (1 / 3 - z * (1 / 8 - z / 30)) - 1 / 2
            d_z = d.mortality[year, age] - d.survival[year, age] * survival + d.mean_alive[year, age] * slope
            d_before = d.spawning[year, age] * state.spawning[year, age]
            d.fishing[year, age] += d_z - d_before * biology.f_before_spawning[year, age]
            d_m = d_z - d_before * biology.m_before_spawning[year, age]
            d_multiplier += d_m * biology.natural_mortality[year, age]
    d.parameters[biology.m_multiplier] = d_multiplier
