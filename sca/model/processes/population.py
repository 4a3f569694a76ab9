"""Numbers at age and spawning biomass, year by year. The last age is a plus group."""

from sca.compiler.kernels import Value, exp, kernel, log
from sca.model.processes.recruitment import FREE, RecruitmentData, expect_recruits, expect_recruits_adjoint
from sca.model.state import State


@kernel
def _first_year_z(recruitment: RecruitmentData, state: State, age: int) -> Value:
    return state.mortality[0, age] + (state.parameters[recruitment.first_f_multiplier] - 1.0) * state.fishing[0, age]


@kernel
def start_population(recruitment: RecruitmentData, state: State) -> None:
    """The first year's numbers, all but its recruits."""
    plus = state.numbers.shape[1] - 1
    state.log_decline[0] = 0.0
    for age in range(plus):
        state.log_decline[age + 1] = state.log_decline[age] - _first_year_z(recruitment, state, age)
    state.log_decline[plus] -= log(1.0 - exp(-_first_year_z(recruitment, state, plus)))
    if recruitment.starts_in_equilibrium:
        recruits = expect_recruits(recruitment, state, plus - plus)
        for age in range(1, plus + 1):
            state.numbers[0, age] = recruits * exp(state.log_decline[age])
    else:
        for age in range(1, plus + 1):
            state.numbers[0, age] = exp(state.parameters[recruitment.first_numbers + age - 1])


@kernel
def start_population_adjoint(recruitment: RecruitmentData, state: State, d: State) -> None:
    plus = state.numbers.shape[1] - 1
    for age in range(1, plus + 1):
        d_log = d.numbers[0, age] * state.numbers[0, age]
        if recruitment.starts_in_equilibrium:
            d.log_decline[age] += d_log
            d.expected_recruits[0] += d_log / state.expected_recruits[0]
        else:
            d.parameters[recruitment.first_numbers + age - 1] += d_log
    if recruitment.starts_in_equilibrium:
        expect_recruits_adjoint(recruitment, state, d, plus - plus)
    d_older = 0.0 * d.log_decline[plus]
    for age in range(plus, -1, -1):
        d_z = -d.log_decline[plus] / (exp(_first_year_z(recruitment, state, age)) - 1.0) if age == plus else -d_older
        d_older += d.log_decline[age]
        d.mortality[0, age] += d_z
        d.fishing[0, age] += d_z * (state.parameters[recruitment.first_f_multiplier] - 1.0)
        d.parameters[recruitment.first_f_multiplier] += d_z * state.fishing[0, age]


@kernel
def project(recruitment: RecruitmentData, state: State) -> None:
    """Recruits that were spawned in their own year, or before the second, come from the older ages' spawning."""
    numbers, survival = state.numbers, state.survival
    n_years, n_ages = numbers.shape
    plus = n_ages - 1
    for year in range(n_years):
        if year > 0:
            for age in range(1, n_ages):
                numbers[year, age] = numbers[year - 1, age - 1] * survival[year - 1, age - 1]
            numbers[year, plus] += numbers[year - 1, plus] * survival[year - 1, plus]
        older = numbers[year, 1] * state.spawning[year, 1]
        for age in range(2, n_ages):
            older += numbers[year, age] * state.spawning[year, age]
        spawned = max(year - recruitment.lag, 0)
        state.parents[year] = older if spawned == year else state.ssb[spawned]
        recruits = expect_recruits(recruitment, state, year)
        state.expected_recruits[year] = recruits
        if recruitment.form != FREE:
            recruits *= exp(state.parameters[recruitment.yearly + year] - recruitment.bias[year])
        numbers[year, 0] = recruits
        state.ssb[year] = older + recruits * state.spawning[year, 0]


@kernel
def project_adjoint(recruitment: RecruitmentData, state: State, d: State) -> None:
    numbers, survival = state.numbers, state.survival
    n_years, n_ages = numbers.shape
    for year in range(n_years - 1, -1, -1):
        d_older = d.ssb[year]
        d.spawning[year, 0] += d_older * numbers[year, 0]
        d_log_recruits = (d.numbers[year, 0] + d_older * state.spawning[year, 0]) * numbers[year, 0]
        if recruitment.form != FREE:
            d.parameters[recruitment.yearly + year] += d_log_recruits
        d.expected_recruits[year] += d_log_recruits / state.expected_recruits[year]
        if year > 0 or not recruitment.starts_in_equilibrium:
            expect_recruits_adjoint(recruitment, state, d, year)
        spawned = max(year - recruitment.lag, 0)
        if spawned == year:
            d_older += d.parents[year]
        else:
            d.ssb[spawned] += d.parents[year]
        for age in range(1, n_ages):
            d.numbers[year, age] += d_older * state.spawning[year, age]
            d.spawning[year, age] += d_older * numbers[year, age]
        if year > 0:
            for age in range(n_ages):
                d_next = d.numbers[year, min(age + 1, n_ages - 1)]
                d.numbers[year - 1, age] += d_next * survival[year - 1, age]
                d.survival[year - 1, age] += d_next * numbers[year - 1, age]
