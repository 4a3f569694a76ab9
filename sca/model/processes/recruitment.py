"""Expected recruitment: from spawning biomass, or in equilibrium with the first year's F."""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Value, exp, kernel, log
from sca.model.processes.per_recruit import spawning_per_recruit, spawning_per_recruit_adjoint
from sca.model.state import BiologyData, State

FORMS = ("free", "mean", "beverton_holt", "ricker")
FREE, MEAN, BEVERTON_HOLT, RICKER = range(4)
# Places in `state.stock_recruit`.
UNFISHED_RECRUITS, UNFISHED_SSB, UNFISHED_PER_RECRUIT, FIRST_PER_RECRUIT = range(4)
# A stock fished past collapse has no equilibrium; this share of unfished recruitment stands in.
COLLAPSED = 1e-6


class RecruitmentData(NamedTuple):
    form: int
    yearly: int  # first slot: log recruits for the free form, otherwise log deviations
    log_scale: int  # slot
    scale_is_ssb: bool
    steepness: int  # slot
    lag: int
    bias: Floats  # taken off each year's log deviation
    starts_in_equilibrium: bool
    first_numbers: int  # slot of the second age
    first_f_multiplier: int  # slot


@kernel
def relative_recruits(form: int, depletion: Value, h: Value) -> tuple[Value, Value, Value]:
    """Recruits over unfished recruits, and its derivatives by depletion and by steepness."""
    if form == RICKER:
        compensation = 1.25 * log(5.0 * h)
        per_spawner = exp(compensation * (1.0 - depletion))
        share = depletion * per_spawner
        return share, per_spawner - share * compensation, share * 1.25 * (1.0 - depletion) / h
    inverse = 1.0 / (1.0 - h + depletion * (5.0 * h - 1.0))
    slope = 4.0 * inverse * inverse
    return 4.0 * h * depletion * inverse, slope * h * (1.0 - h), slope * depletion * (1.0 - depletion)


@kernel
def equilibrium_recruits(form: int, spr: Value, h: Value) -> tuple[Value, Value, Value]:
    """The same, in equilibrium at a spawning potential ratio, with derivatives by that ratio and by steepness."""
    if form == RICKER:
        compensation = 1.25 * log(5.0 * h)
        share = (1.0 + log(spr) / compensation) / spr
        by_spr = (1.0 / (compensation * spr) - share) / spr
        by_h = -1.25 * log(spr) / (compensation * compensation * h * spr)
    else:
        inverse = 1.0 / ((5.0 * h - 1.0) * spr)
        share = (4.0 * h * spr - 1.0 + h) * inverse
        by_spr, by_h = (1.0 - h) * inverse / spr, 4.0 * (1.0 - spr) * spr * inverse * inverse
    if share.real < COLLAPSED:
        return 0.0 * h + COLLAPSED, 0.0 * h, 0.0 * h
    return share, by_spr, by_h


@kernel
def scale_curve(recruitment: RecruitmentData, biology: BiologyData, state: State) -> None:
    """Unfished recruits and spawning biomass, tied together by the last year's biology."""
    n_years, n_ages = state.numbers.shape
    curve, f_scale = state.stock_recruit, state.parameters[recruitment.first_f_multiplier]
    if recruitment.form == FREE:
        return
    scale = exp(state.parameters[recruitment.log_scale])
    unfished = spawning_per_recruit(biology, state, n_years - 1, n_ages, 0.0 * f_scale)
    curve[UNFISHED_PER_RECRUIT] = unfished
    curve[UNFISHED_RECRUITS] = scale / unfished if recruitment.scale_is_ssb else scale
    curve[UNFISHED_SSB] = curve[UNFISHED_RECRUITS] * unfished
    if recruitment.starts_in_equilibrium:
        curve[FIRST_PER_RECRUIT] = spawning_per_recruit(biology, state, n_years - n_years, n_ages, f_scale)


@kernel
def scale_curve_adjoint(recruitment: RecruitmentData, biology: BiologyData, state: State, d: State) -> None:
    n_years, n_ages = state.numbers.shape
    curve, d_curve = state.stock_recruit, d.stock_recruit
    f_scale = state.parameters[recruitment.first_f_multiplier]
    if recruitment.form == FREE:
        return
    if recruitment.starts_in_equilibrium:
        d.parameters[recruitment.first_f_multiplier] += spawning_per_recruit_adjoint(
            biology, state, d, n_years - n_years, n_ages, f_scale, d_curve[FIRST_PER_RECRUIT]
        )
    d_log_recruits = d_curve[UNFISHED_RECRUITS] * curve[UNFISHED_RECRUITS]
    d_log_ssb = d_curve[UNFISHED_SSB] * curve[UNFISHED_SSB]
    d.parameters[recruitment.log_scale] += d_log_recruits + d_log_ssb
    d_log_unfished = -d_log_recruits if recruitment.scale_is_ssb else d_log_ssb
    d_unfished = d_curve[UNFISHED_PER_RECRUIT] + d_log_unfished / curve[UNFISHED_PER_RECRUIT]
    spawning_per_recruit_adjoint(biology, state, d, n_years - 1, n_ages, 0.0 * f_scale, d_unfished)


@kernel
def _from_equilibrium(recruitment: RecruitmentData, year: int) -> bool:
    """Whether this year's recruits were spawned before the model's first year, by a stock in equilibrium."""
    return recruitment.starts_in_equilibrium != 0 and year < max(recruitment.lag, 1)


@kernel
def _on_curve(recruitment: RecruitmentData, state: State, year: int) -> tuple[Value, Value, Value]:
    curve, h = state.stock_recruit, state.parameters[recruitment.steepness]
    if _from_equilibrium(recruitment, year):
        return equilibrium_recruits(recruitment.form, curve[FIRST_PER_RECRUIT] / curve[UNFISHED_PER_RECRUIT], h)
    return relative_recruits(recruitment.form, state.parents[year] / curve[UNFISHED_SSB], h)


@kernel
def expect_recruits(recruitment: RecruitmentData, state: State, year: int) -> Value:
    if recruitment.form == FREE:
        return exp(state.parameters[recruitment.yearly + year])
    if recruitment.form == MEAN:
        return state.stock_recruit[UNFISHED_RECRUITS]
    return state.stock_recruit[UNFISHED_RECRUITS] * _on_curve(recruitment, state, year)[0]


@kernel
def expect_recruits_adjoint(recruitment: RecruitmentData, state: State, d: State, year: int) -> None:
    curve, d_curve, d_expected = state.stock_recruit, d.stock_recruit, d.expected_recruits[year]
    if recruitment.form == FREE:
        d.parameters[recruitment.yearly + year] += d_expected * state.expected_recruits[year]
    elif recruitment.form == MEAN:
        d_curve[UNFISHED_RECRUITS] += d_expected
    else:
        share, by_ratio, by_h = _on_curve(recruitment, state, year)
        d_curve[UNFISHED_RECRUITS] += d_expected * share
        d_share = d_expected * curve[UNFISHED_RECRUITS]
        d.parameters[recruitment.steepness] += d_share * by_h
        if _from_equilibrium(recruitment, year):
            d_first = d_share * by_ratio / curve[UNFISHED_PER_RECRUIT]
            d_curve[FIRST_PER_RECRUIT] += d_first
            d_curve[UNFISHED_PER_RECRUIT] -= d_first * curve[FIRST_PER_RECRUIT] / curve[UNFISHED_PER_RECRUIT]
        else:
            d.parents[year] = d_share * by_ratio / curve[UNFISHED_SSB]
            d_curve[UNFISHED_SSB] -= d.parents[year] * state.parents[year] / curve[UNFISHED_SSB]
