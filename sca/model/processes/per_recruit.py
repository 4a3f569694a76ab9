"""Lifetime spawning output of one recruit, under one year's biology and a multiple of its F."""

from sca.compiler.kernels import Value, exp, kernel
from sca.model.state import BiologyData, State

# Rows of `state.per_recruit`.
SURVIVAL, SPAWNING, FUTURE = range(3)


@kernel
def spawning_per_recruit(biology: BiologyData, state: State, year: int, n_ages: int, f_scale: Value) -> Value:
    """The last of `n_ages` is a plus group. Ages past the model's keep its plus group's F."""
    work, plus = state.per_recruit, state.fishing.shape[1] - 1
    mortality, f_share = biology.natural_mortality[year], biology.f_before_spawning[year]
    m_share, m_multiplier = biology.m_before_spawning[year], state.parameters[biology.m_multiplier]
    survival = before = f_scale
    for age in range(n_ages):
        # Dozens of old ages usually share their rates, and exponentials are the main cost.
        if age <= plus or not (
            mortality[age] == mortality[age - 1]
            and f_share[age] == f_share[age - 1]
            and m_share[age] == m_share[age - 1]
        ):
            f, m = f_scale * state.fishing[year, min(age, plus)], m_multiplier * mortality[age]
            survival = exp(-(f + m))
            exposure = f_share[age] * f + m_share[age] * m
            before = exp(-exposure) if f_share[age] + m_share[age] > 0.0 else 1.0 - exposure
        work[SURVIVAL, age], work[SPAWNING, age] = survival, biology.fecundity[year, age] * before
    future = work[SPAWNING, n_ages - 1] / (1.0 - survival)
    work[FUTURE, n_ages - 1] = future
    for age in range(n_ages - 2, -1, -1):
        future = work[SPAWNING, age] + work[SURVIVAL, age] * future
        work[FUTURE, age] = future
    return future


@kernel
def spawning_per_recruit_adjoint(
    biology: BiologyData, state: State, d: State, year: int, n_ages: int, f_scale: Value, d_result: Value
) -> Value:
    """Returns the derivative by `f_scale`."""
    spawning_per_recruit(biology, state, year, n_ages, f_scale)
    work, plus = state.per_recruit, state.fishing.shape[1] - 1
    d_future, d_scale = d_result, 0.0 * d_result
    for age in range(n_ages):
        if age == n_ages - 1:
            d_future = d_future / (1.0 - work[SURVIVAL, age])
        d_before = -d_future * work[SPAWNING, age]
        d_future = d_future * work[SURVIVAL, age]
        d_z = -d_future * work[FUTURE, min(age + 1, n_ages - 1)]
        d_f = d_z + d_before * biology.f_before_spawning[year, age]
        d_m = d_z + d_before * biology.m_before_spawning[year, age]
        d.fishing[year, min(age, plus)] += d_f * f_scale
        d_scale += d_f * state.fishing[year, min(age, plus)]
        d.parameters[biology.m_multiplier] += d_m * biology.natural_mortality[year, age]
    return d_scale
