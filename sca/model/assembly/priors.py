"""Priors that the analyst has put on parameters and on yearly results."""

import math
import re
from typing import Any

from sca.model.assembly.builder import Builder
from sca.model.assembly.settings import origin_of
from sca.model.observations.lognormal import log_variance
from sca.model.priors import AS_IS, EXP, LOG
from sca.model.series import SERIES, SHARES
from sca.stock import Stock
from sca.stock.settings.choices import Prior
from sca.tables import did_you_mean

PRIOR_FIELDS = ("median", "cv", "mean", "sd", "weight")


def first_year_of(stock: Stock, series: str) -> int:
    """Series that look back start late."""
    first, last = stock.escapement_ages
    return stock.first_year + {"sspr_3yr": 2, "tesc": last - first}.get(series, 0)


def add_priors(builder: Builder) -> list[str]:
    """Returns the priors on results that an edit left with no year to apply to."""
    stock, stale = builder.stock, []
    for slot, (group, prior) in builder.parameters.priors.items():
        _add(builder, group, prior, builder.parameters.scales[slot] == "log", slot=slot)
    for key, prior in stock.series_priors.items():
        match = re.fullmatch(r"(\w+)\[(-?\d{1,5})\]", key)
        place = f'{stock.source}, series_priors."{key}"'
        if match is None or match[1] not in SERIES:
            hint = did_you_mean(key.split("[")[0], SERIES)
            builder.problems.add(f'{place}: name a series and a year, like "ssb[{stock.last_year}]".{hint}')
        elif match[1] in SHARES and prior.weight and (centre := prior.median or prior.mean or 0.0) > 1:
            builder.problems.add(f"{place}: {match[1]} is a share, so it cannot be {centre:g}. Write 30% as 0.3.")
        elif first_year_of(stock, match[1]) <= int(match[2]) <= stock.last_year:
            _add(builder, match[1], prior, False, slot=int(match[2]) - stock.first_year, series=SERIES.index(match[1]))
            builder.account.acts_if(prior.weight, prior, *PRIOR_FIELDS, otherwise="the prior's weight is 0")
        elif origin_of(stock, key) is not None:
            stale.append(key)
        else:
            builder.problems.add(
                f"{place}: that series runs from {first_year_of(stock, match[1])} to {stock.last_year}."
            )
    return stale


def _add(builder: Builder, group: str, prior: Prior, is_log: bool, **columns: Any) -> None:
    if prior.median is not None:
        mean, sd, transform = math.log(prior.median), math.sqrt(log_variance(prior.cv)), AS_IS if is_log else LOG
    else:
        mean, sd, transform = prior.mean or 0.0, prior.sd or 1.0, EXP if is_log else AS_IS
    if prior.weight:
        strength, constant, number = (
            prior.weight / sd**2,
            prior.weight * math.log(sd),
            builder.component("prior", group).number,
        )
        builder.priors.add(
            1, transform=transform, mean=mean, strength=strength, constant=constant, component=number, **columns
        )
