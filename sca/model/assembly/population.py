"""Assembles the population: its biology, its recruits, its numbers in the first year, and the penalties on them."""

import numpy as np

from sca.model.assembly.builder import LOG_LIMIT, Builder
from sca.model.penalties import Penalties
from sca.model.processes.recruitment import FORMS, RecruitmentData
from sca.model.processes.stock_recruit import CURVES
from sca.model.state import BiologyData
from sca.stock import Stock
from sca.stock.settings.schedule import Schedule

# The bound on a deviation of log recruitment: a factor of three million either way.
WIDEST_DEVIATION = 15.0
# At a steepness of 0.2 recruits are in proportion to spawning biomass, and the equilibrium is undefined.
LOWEST_STEEPNESS = 0.20001
# The first year's numbers start as those of a stock that has long been fished at this F.
FIRST_YEAR_STARTING_F = 0.15
# The number by which `Penalties` says that a penalty is not in the model.
_NO_COMPONENT = -1


def add_biology(builder: Builder) -> BiologyData:
    """Biology by year and age. It runs to `oldest_age`, which per-recruit sums may take past the plus group."""
    stock, biology, years = builder.stock, builder.stock.biology, builder.years
    ages = range(stock.ages[0], stock.oldest_age + 1)
    mortality = biology.natural_mortality.over(years, ages)
    fecundity = stock.fecundity(ages)

    # The shares of a year's natural mortality (M) and F that come before spawning.
    m_before = biology.spawning_time.over(years, ages) if biology.spawning_time else np.zeros_like(mortality)
    f_before = biology.f_before_spawning.over(years, ages) if biology.f_before_spawning else m_before

    # The model need not repeat its unfished per-recruit sums in a year whose biology is that of the year before.
    by_year = np.hstack([mortality, fecundity, f_before, m_before])
    as_last_year = np.concatenate([[False], (by_year[1:] == by_year[:-1]).all(axis=1)])

    (m_multiplier,) = builder.parameters.declare(
        ("natural_mortality_multiplier",), None, start=1.0, lower=0.01, upper=20.0, fixed=True
    )
    _account_for_biology(builder)
    return BiologyData(mortality, fecundity, f_before, m_before, as_last_year, m_multiplier)


def _account_for_biology(builder: Builder) -> None:
    stock, biology, account = builder.stock, builder.stock.biology, builder.account
    plus_group = stock.ages[1]
    account.acts(biology, "natural_mortality", "maturity", "fecundity", "female_share")
    account.acts(biology, "spawning_time", "f_before_spawning")
    has_older_values = any(
        isinstance(value, Schedule) and value.ages is not None and value.ages[-1] > plus_group for _, value in biology
    )
    account.acts_if(
        stock.oldest_age == plus_group or has_older_values,
        biology,
        "oldest_age",
        otherwise="no value under biology is given past the plus group, so older fish are no different",
    )
    account.acts_if(
        biology.maturity, biology, "spawning_weight", otherwise="fecundity takes the place of maturity times weight"
    )


def add_recruitment(builder: Builder) -> RecruitmentData:
    """Declare recruits and the first year's numbers. Abundance starts at 1 here; `starts` scales it to the catch."""
    stock, recruitment = builder.stock, builder.stock.recruitment
    sd = recruitment.sd.over(builder.years, range(1))[:, 0] if recruitment.sd else None
    _account_for_recruitment(builder)

    # The slot of a parameter that this model lacks is given as 0, and is never read.
    log_scale = steepness = first_numbers = 0
    if recruitment.form == "free":
        yearly = _declare_free_recruits(builder, sd)
    else:
        log_scale = _declare_scale(builder)
        yearly = _declare_deviations(builder, sd)
    if recruitment.steepness is not None:
        steepness = _declare_steepness(builder)
    in_equilibrium = stock.first_year_numbers.form == "equilibrium"
    if not in_equilibrium:
        first_numbers = _declare_first_year_numbers(builder)
    f_multiplier = _declare_equilibrium_f_multiplier(builder)

    # The mean of a lognormal deviation is exp(sd^2 / 2) times its median.
    bias = np.zeros(len(builder.years))
    if recruitment.bias_adjustment and sd is not None:
        bias = sd**2 / 2
    return RecruitmentData(
        form=FORMS.index(recruitment.form),
        yearly=yearly[0],
        log_scale=log_scale,
        scale_is_ssb=recruitment.scale == "ssb",
        steepness=steepness,
        lag=recruitment_lag(stock),
        bias=bias,
        starts_in_equilibrium=in_equilibrium,
        first_numbers=first_numbers,
        first_f_multiplier=f_multiplier,
    )


def recruitment_lag(stock: Stock) -> int:
    """The years from spawning to recruitment. Unless stated, it is the first age."""
    return stock.ages[0] if stock.recruitment.lag is None else stock.recruitment.lag


def _account_for_recruitment(builder: Builder) -> None:
    recruitment, account = builder.stock.recruitment, builder.account
    account.acts(recruitment, "form", "sd")
    account.acts(builder.stock.first_year_numbers, "form")
    account.acts_if(
        recruitment.form != "free",
        recruitment,
        *("scale", "sum_to_zero", "bias_adjustment", "log_expected_term"),
        otherwise='the recruitment form "free" has no deviations from an expectation',
    )
    account.acts_if(
        recruitment.steepness, recruitment, "lag", otherwise="without a curve, recruits do not depend on spawning"
    )


def _declare_free_recruits(builder: Builder, sd: np.ndarray | None) -> range:
    """Each year's log recruits. With an `sd`, they are a random walk."""
    slots = builder.parameters.declare(("recruits",), builder.years, 0.0, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True)
    if sd is not None:
        builder.penalise_steps(builder.component("recruitment"), slots, sd[1:])
    return slots


def _declare_scale(builder: Builder) -> int:
    """The parameter that sets the size of expected recruitment."""
    recruitment = builder.stock.recruitment
    if recruitment.scale == "ssb":
        role = "unfished_ssb"
    elif recruitment.form == "mean":
        role = "mean_recruits"
    else:
        role = "unfished_recruits"
    (slot,) = builder.parameters.declare((role,), None, 0.0, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True)
    return slot


def _declare_deviations(builder: Builder, sd: np.ndarray | None) -> range:
    """Each year's deviation of log recruits from their expectation."""
    parameters = builder.parameters
    slots = parameters.declare(("recruitment_deviation",), builder.years, 0.0, -WIDEST_DEVIATION, WIDEST_DEVIATION)
    if builder.stock.recruitment.sum_to_zero:
        parameters.sum_to_zero(slots)
    builder.penalise(builder.component("recruitment"), slots, sd)
    return slots


def _declare_steepness(builder: Builder) -> int:
    recruitment, parameters = builder.stock.recruitment, builder.parameters
    highest = CURVES[recruitment.form].highest_steepness
    (slot,) = parameters.declare(("steepness",), None, recruitment.steepness, LOWEST_STEEPNESS, highest, fixed=True)
    is_overridden = slot in parameters.stated or slot in parameters.statements["same_as"]
    builder.account.acts_if(not is_overridden, recruitment, "steepness", otherwise="parameters.steepness overrides it")
    return slot


def _declare_first_year_numbers(builder: Builder) -> int:
    """The logs of the first year's numbers from the second age on. Returns the first of their slots.

    They start in equilibrium with one recruit: ln N(a + 1) = ln N(a) - Z(a), where Z is total mortality, and the plus
    group is divided by 1 - exp(-Z).
    """
    natural_mortality = builder.stock.biology.natural_mortality.over(builder.years[:1], builder.ages)[0]
    total_mortality = natural_mortality + FIRST_YEAR_STARTING_F
    log_numbers = -np.cumsum(total_mortality[:-1])
    log_numbers[-1] -= np.log1p(-np.exp(-total_mortality[-1]))
    slots = builder.parameters.declare(
        ("first_year_numbers",), builder.ages[1:], log_numbers, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True
    )
    return slots[0]


def _declare_equilibrium_f_multiplier(builder: Builder) -> int:
    """The F before the first year, as a multiple of that year's F."""
    first_year = builder.stock.first_year_numbers
    (slot,) = builder.parameters.declare(
        ("equilibrium_f_multiplier",), None, start=1.0, lower=0.0, upper=100.0, fixed=True
    )
    is_drawn_towards_equilibrium = first_year.sd is not None and not first_year.numbers
    if first_year.form != "equilibrium" and not is_drawn_towards_equilibrium:
        builder.parameters.idle[slot] = (
            'the first year uses no equilibrium. Set first_year_numbers.form = "equilibrium", or give that section an'
            " sd and no numbers"
        )
    return slot


def add_penalties(builder: Builder) -> Penalties:
    """The penalties that depend on the population itself: on its first year, its expected recruits and its F."""
    stock, first_year = builder.stock, builder.stock.first_year_numbers
    builder.account.acts(first_year, "sd", "numbers", "log_expected_term")
    builder.account.acts(stock, "f_ceiling")

    first_year_component = log_recruits_component = ceiling_component = _NO_COMPONENT
    if first_year.sd:
        first_year_component = builder.component("first_year_numbers").number
    if stock.recruitment.log_expected_term:
        log_recruits_component = builder.component("recruitment").number
    if stock.f_ceiling:
        ceiling_component = builder.component("f_ceiling").number
    log_first_numbers = np.empty(0)
    if first_year.numbers:
        log_first_numbers = np.log(first_year.numbers.over(builder.years[:1], builder.ages)[0])
    return Penalties(
        first_year_component=first_year_component,
        first_year_sd=first_year.sd or 1.0,
        log_first_numbers=log_first_numbers,
        first_year_log_term=first_year.log_expected_term,
        log_recruits_component=log_recruits_component,
        ceiling_component=ceiling_component,
        ceiling=stock.f_ceiling or 0.0,
    )
