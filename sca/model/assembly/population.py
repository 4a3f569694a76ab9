"""Biology, recruitment, the first year, and what is reported."""

import numpy as np

from sca.model.assembly.builder import LOG_LIMIT, Builder
from sca.model.penalties import Penalties
from sca.model.processes.recruitment import FORMS, RecruitmentData
from sca.model.series import ReportingData
from sca.model.state import BiologyData
from sca.stock import Stock
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError

WIDEST_DEVIATION = 15.0


def add_biology(builder: Builder) -> BiologyData:
    stock, years = builder.stock, builder.years
    biology, ages = stock.biology, range(stock.ages[0], stock.oldest_age + 1)
    mortality, fecundity = biology.natural_mortality.over(years, ages), stock.fecundity(ages)
    m_before = biology.spawning_time.over(years, ages) if biology.spawning_time else np.zeros_like(mortality)
    f_before = biology.f_before_spawning.over(years, ages) if biology.f_before_spawning else m_before
    together = np.hstack([mortality, fecundity, f_before, m_before])
    as_last_year = np.concatenate([[False], (together[1:] == together[:-1]).all(axis=1)])
    (multiplier,) = builder.parameters.declare(("natural_mortality_multiplier",), None, 1.0, 0.01, 20.0, fixed=True)
    builder.account.acts(biology, "natural_mortality", "maturity", "fecundity", "female_share")
    runs_on = [
        isinstance(one, Schedule) and one.ages is not None and one.ages[-1] > stock.ages[1] for _, one in biology
    ]
    builder.account.acts_if(
        ages == builder.ages or any(runs_on),
        biology,
        "oldest_age",
        otherwise="no value under biology is given past the plus group, so older fish are no different",
    )
    builder.account.acts(biology, "spawning_time", "f_before_spawning")
    builder.account.acts_if(
        biology.maturity, biology, "spawning_weight", otherwise="fecundity takes the place of maturity times weight"
    )
    return BiologyData(mortality, fecundity, f_before, m_before, as_last_year, multiplier)


def add_recruitment(builder: Builder) -> RecruitmentData:
    """Abundance starts at 1 here; `starts` scales it to the catch."""
    stock, declare, years = builder.stock, builder.parameters.declare, builder.years
    choices, in_equilibrium = stock.recruitment, stock.first_year_numbers.form == "equilibrium"
    sd = choices.sd.over(years, range(1))[:, 0] if choices.sd else None
    scale = steepness = first_numbers = 0
    account = builder.account
    account.acts(choices, "form", "sd")
    account.acts_if(
        choices.form != "free",
        choices,
        *("scale", "sum_to_zero", "bias_adjustment", "log_expected_term"),
        otherwise='the recruitment form "free" has no deviations from an expectation',
    )
    account.acts_if(choices.steepness, choices, "lag", otherwise="without a curve, recruits do not depend on spawning")
    if choices.form == "free":
        yearly = declare(("recruits",), years, 0.0, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True)
        if sd is not None:
            builder.penalise_steps(builder.component("recruitment"), yearly, sd[1:])
    else:
        name = (
            "unfished_ssb"
            if choices.scale == "ssb"
            else "mean_recruits"
            if choices.form == "mean"
            else "unfished_recruits"
        )
        (scale,) = declare((name,), None, 0.0, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True)
        yearly = declare(("recruitment_deviation",), years, 0.0, -WIDEST_DEVIATION, WIDEST_DEVIATION)
        if choices.sum_to_zero:
            builder.parameters.sum_to_zero(yearly)
        builder.penalise(builder.component("recruitment"), yearly, sd)
    if choices.steepness is not None:
        highest = 1.0 if choices.form == "beverton_holt" else 10.0
        (steepness,) = declare(("steepness",), None, choices.steepness, 0.20001, highest, fixed=True)
        overridden = steepness in builder.parameters.stated or steepness in builder.parameters.statements["same_as"]
        account.acts_if(not overridden, choices, "steepness", otherwise="parameters.steepness overrides it")
    if not in_equilibrium:
        mortality = stock.biology.natural_mortality.over(years[:1], builder.ages)[0] + 0.15
        decline = -np.cumsum(mortality[:-1])
        decline[-1] -= np.log1p(-np.exp(-mortality[-1]))
        first_numbers = declare(
            ("first_year_numbers",), builder.ages[1:], decline, -LOG_LIMIT, LOG_LIMIT, "log", guessed=True
        )[0]
    (f_multiplier,) = declare(("equilibrium_f_multiplier",), None, 1.0, 0.0, 100.0, fixed=True)
    first = stock.first_year_numbers
    account.acts(first, "form")
    if not in_equilibrium and (first.sd is None or first.numbers):
        builder.parameters.idle[f_multiplier] = (
            'the first year uses no equilibrium. Set first_year_numbers.form = "equilibrium", or give that section an'
            " sd and no numbers"
        )
    return RecruitmentData(
        form=FORMS.index(choices.form),
        yearly=yearly[0],
        log_scale=scale,
        scale_is_ssb=choices.scale == "ssb",
        steepness=steepness,
        lag=recruitment_lag(stock),
        bias=sd**2 / 2 if choices.bias_adjustment and sd is not None else np.zeros(len(years)),
        starts_in_equilibrium=in_equilibrium,
        first_numbers=first_numbers,
        first_f_multiplier=f_multiplier,
    )


def recruitment_lag(stock: Stock) -> int:
    return stock.ages[0] if stock.recruitment.lag is None else stock.recruitment.lag


def add_penalties(builder: Builder) -> Penalties:
    stock, first = builder.stock, builder.stock.first_year_numbers
    builder.account.acts(first, "sd", "numbers", "log_expected_term")
    builder.account.acts(stock, "f_ceiling")
    return Penalties(
        first_year_component=builder.component("first_year_numbers").number if first.sd else -1,
        first_year_sd=first.sd or 1.0,
        log_first_numbers=np.log(first.numbers.over(builder.years[:1], builder.ages)[0])
        if first.numbers
        else np.empty(0),
        first_year_log_term=first.log_expected_term,
        log_recruits_component=builder.component("recruitment").number if stock.recruitment.log_expected_term else -1,
        ceiling_component=builder.component("f_ceiling").number if stock.f_ceiling else -1,
        ceiling=stock.f_ceiling or 0.0,
    )


def add_reporting(builder: Builder) -> ReportingData:
    stock, youngest = builder.stock, builder.ages[0]
    weight, f_weights = (
        stock.biology.weight.over(builder.years, builder.ages),
        np.zeros((len(builder.years), len(builder.ages))),
    )
    first, last = stock.f_ages
    f_weights[:, first - youngest : last + 1 - youngest] = 1.0
    if stock.reporting.f_weighting == "biomass":
        f_weights *= weight
        if not f_weights.any(axis=1).all():
            raise InputError(
                f"{stock.source}, reporting: F cannot be weighted by biomass in a year when those ages weigh 0."
            )
    first, last = stock.escapement_ages
    builder.account.acts(stock.biology, "weight")
    builder.account.acts(stock.reporting, "f_ages", "f_weighting", "escapement_ages")
    return ReportingData(
        weight, f_weights, stock.reporting.f_weighting != "none", first - youngest, last + 1 - youngest
    )
