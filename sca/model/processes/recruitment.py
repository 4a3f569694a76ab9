"""Expected recruitment in the fit: from spawning stock biomass (SSB), or in equilibrium with the first year's F.

R0 and SSB0 are recruits and SSB with no fishing. SPR, the spawning potential ratio, is spawning per recruit over its
value with no fishing. The curves themselves are in `stock_recruit`.
"""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Value, exp, kernel, switch
from sca.model.processes.per_recruit import spawning_per_recruit, spawning_per_recruit_adjoint
from sca.model.processes.stock_recruit import CURVES
from sca.model.state import BiologyData, State

FORMS = ("free", "mean", *CURVES)
# Places in `FORMS`. Every form from `FIRST_CURVE` on has a stock-recruit curve.
FREE, MEAN, FIRST_CURVE = range(3)
# Places in `state.stock_recruit`: R0, SSB0, and spawning per recruit with no fishing and before the first year.
UNFISHED_RECRUITS, UNFISHED_SSB, UNFISHED_PER_RECRUIT, FIRST_PER_RECRUIT = range(4)
# A stock fished past collapse has no equilibrium; this share of R0 stands in.
COLLAPSED = 1e-6

_recruits_on_curve = switch([curve.recruits for curve in CURVES.values()])
_equilibrium_on_curve = switch([curve.equilibrium for curve in CURVES.values()])


class RecruitmentData(NamedTuple):
    """How recruits and the first year's numbers come from the parameters."""

    form: int  # its place in `FORMS`
    yearly: int  # the first slot: of log recruits for the free form, and otherwise of log deviations
    log_scale: int  # the slot of log R0, or of log SSB0 if `scale_is_ssb`
    scale_is_ssb: bool
    steepness: int  # slot
    lag: int  # years from spawning to recruitment
    bias: Floats  # taken off each year's log deviation
    starts_in_equilibrium: bool
    first_numbers: int  # the slot of the first year's log numbers at the second age; older ages follow
    first_f_multiplier: int  # the slot of F before the first year, as a multiple of that year's


@kernel
def scale_curve(recruitment: RecruitmentData, biology: BiologyData, state: State) -> None:
    """Fill in `state.stock_recruit`. SSB0 is R0 times unfished spawning per recruit under the last year's biology."""
    if recruitment.form == FREE:
        return
    n_years, n_ages = state.numbers.shape
    curve = state.stock_recruit
    f_scale = state.parameters[recruitment.first_f_multiplier]
    scale = exp(state.parameters[recruitment.log_scale])
    unfished_per_recruit = spawning_per_recruit(biology, state, n_years - 1, n_ages, 0.0 * f_scale)
    curve[UNFISHED_PER_RECRUIT] = unfished_per_recruit
    if recruitment.scale_is_ssb:
        curve[UNFISHED_RECRUITS] = scale / unfished_per_recruit
    else:
        curve[UNFISHED_RECRUITS] = scale
    curve[UNFISHED_SSB] = curve[UNFISHED_RECRUITS] * unfished_per_recruit
    if recruitment.starts_in_equilibrium:
        first_year = n_years - n_years  # a plain 0 would make numba compile the callee a second time
        curve[FIRST_PER_RECRUIT] = spawning_per_recruit(biology, state, first_year, n_ages, f_scale)


@kernel
def scale_curve_adjoint(recruitment: RecruitmentData, biology: BiologyData, state: State, d: State) -> None:
    if recruitment.form == FREE:
        return
    n_years, n_ages = state.numbers.shape
    curve, d_curve = state.stock_recruit, d.stock_recruit
    f_scale = state.parameters[recruitment.first_f_multiplier]
    if recruitment.starts_in_equilibrium:
        first_year = n_years - n_years  # a plain 0 would make numba compile the callee a second time
        d.parameters[recruitment.first_f_multiplier] += spawning_per_recruit_adjoint(
            biology, state, d, first_year, n_ages, f_scale, d_curve[FIRST_PER_RECRUIT]
        )
    d_log_recruits = d_curve[UNFISHED_RECRUITS] * curve[UNFISHED_RECRUITS]
    d_log_ssb = d_curve[UNFISHED_SSB] * curve[UNFISHED_SSB]
    d.parameters[recruitment.log_scale] += d_log_recruits + d_log_ssb
    # Spawning per recruit moves whichever of R0 and SSB0 is not the parameter.
    d_log_per_recruit = -d_log_recruits if recruitment.scale_is_ssb else d_log_ssb
    d_per_recruit = d_curve[UNFISHED_PER_RECRUIT] + d_log_per_recruit / curve[UNFISHED_PER_RECRUIT]
    spawning_per_recruit_adjoint(biology, state, d, n_years - 1, n_ages, 0.0 * f_scale, d_per_recruit)


@kernel
def _from_equilibrium(recruitment: RecruitmentData, year: int) -> bool:
    """Whether this year's recruits were spawned before the model's first year, by a stock in equilibrium."""
    return recruitment.starts_in_equilibrium != 0 and year < max(recruitment.lag, 1)


@kernel
def _relative_recruits(recruitment: RecruitmentData, state: State, year: int) -> tuple[Value, Value, Value]:
    """R / R0; its derivative by SSB / SSB0, or by SPR for recruits from equilibrium; and that by steepness."""
    curve = state.stock_recruit
    which_curve = recruitment.form - FIRST_CURVE
    steepness = state.parameters[recruitment.steepness]
    if not _from_equilibrium(recruitment, year):
        return _recruits_on_curve(which_curve, state.parents[year] / curve[UNFISHED_SSB], steepness)
    spr = curve[FIRST_PER_RECRUIT] / curve[UNFISHED_PER_RECRUIT]
    relative_recruits, by_spr, by_steepness = _equilibrium_on_curve(which_curve, spr, steepness)
    if relative_recruits.real < COLLAPSED:
        zero = 0.0 * steepness
        return zero + COLLAPSED, zero, zero
    return relative_recruits, by_spr, by_steepness


@kernel
def expect_recruits(recruitment: RecruitmentData, state: State, year: int) -> Value:
    """The year's recruits before their deviation. Free recruits have no deviation, so they are their expectation."""
    if recruitment.form == FREE:
        return exp(state.parameters[recruitment.yearly + year])
    if recruitment.form == MEAN:
        return state.stock_recruit[UNFISHED_RECRUITS]
    return state.stock_recruit[UNFISHED_RECRUITS] * _relative_recruits(recruitment, state, year)[0]


@kernel
def expect_recruits_adjoint(recruitment: RecruitmentData, state: State, d: State, year: int) -> None:
    curve, d_curve = state.stock_recruit, d.stock_recruit
    d_expected = d.expected_recruits[year]
    if recruitment.form == FREE:
        d.parameters[recruitment.yearly + year] += d_expected * state.expected_recruits[year]
    elif recruitment.form == MEAN:
        d_curve[UNFISHED_RECRUITS] += d_expected
    else:
        relative_recruits, by_ratio, by_steepness = _relative_recruits(recruitment, state, year)
        d_curve[UNFISHED_RECRUITS] += d_expected * relative_recruits
        d_relative = d_expected * curve[UNFISHED_RECRUITS]
        d.parameters[recruitment.steepness] += d_relative * by_steepness
        if _from_equilibrium(recruitment, year):
            d_first = d_relative * by_ratio / curve[UNFISHED_PER_RECRUIT]
            d_curve[FIRST_PER_RECRUIT] += d_first
            d_curve[UNFISHED_PER_RECRUIT] -= d_first * curve[FIRST_PER_RECRUIT] / curve[UNFISHED_PER_RECRUIT]
        else:
            d.parents[year] = d_relative * by_ratio / curve[UNFISHED_SSB]
            d_curve[UNFISHED_SSB] -= d.parents[year] * state.parents[year] / curve[UNFISHED_SSB]
