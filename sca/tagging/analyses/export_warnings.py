"""Warn of the ways in which a stock would misread the tables that a tag study exports to it."""

import logging

import pandas as pd

from sca.tagging.data.periods import MONTHS
from sca.tagging.studies.study import Study

_log = logging.getLogger("sca")


def warn_of_shared_estimates(tables: dict[str, pd.DataFrame], n_parameters: int) -> None:
    """A stock takes every row for an independent observation, though several may rest on one parameter."""
    for name in ("tag_harvest_f", "tag_release_f"):
        if name not in tables:
            continue
        table = tables[name].round(10)
        causes = []
        if table.drop(columns="year").duplicated().any():
            causes.append("Some years share one estimate of F.")
        if "age" in table and table.drop(columns="age").duplicated().any():
            causes.append("Some ages share one estimate of F, so their equal selectivity is assumed and not measured.")
        if not causes and len(table) > n_parameters:
            causes.append(f"Its {len(table)} values come from a model with fewer parameters ({n_parameters}).")
        if causes:
            _log.warning(
                f"{name}: {' '.join(causes)} A stock counts each row as new data, and so gives them too much weight:"
                " export a model with an F for each row, lower their weight, or fit the returns in the stock's"
                " [tag_returns]."
            )


def warn_of_ages(tables: dict[str, pd.DataFrame], study: Study, oldest_age: int | None) -> None:
    """A stock takes a row with an age for that age alone, and a row without one for full F."""
    tags, last_age = study._tags, study._ages[-1]
    if last_age == "all":
        _log.warning(
            "The study has no ages, so its F is an average over the tagged fish. A stock takes it as full F, which is"
            " right only if they were all fully selected. Otherwise give the ages at release."
        )
        return
    if len(study._ages) == 1 and "tag_release_f" in tables:
        _log.warning(
            f"tag_release_f comes from the study's one age class, {last_age}, but a stock takes it as full F. Unless"
            f" that age is fully selected, state age = {last_age} beside it in the stock."
        )
    if tags is None or oldest_age == last_age:
        return
    cells, per_year = tags.cells, tags.calendar.per_year
    birthdays = cells.period // per_year - tags.period[cells.cohort] // per_year
    older_than_last_age = tags.age[cells.cohort] + birthdays >= len(tags.ages)
    if tags.counts.observed[older_than_last_age].any():
        _log.warning(
            f"The F listed for age {last_age} is that of all tagged fish of that age and older. Unless it is the"
            " stock's plus group, a stock takes it for that age alone, which is right only if older fish have the same"
            " F. Otherwise list older ages in tags.ages, and let F or selectivity vary by age."
        )


def warn_of_first_month(first_month: int, year: int) -> None:
    """A stock knows a year only by its name. `year` is one of those exported, to serve as the example."""
    if first_month == 1:
        return
    begins, ends = MONTHS[first_month - 1], MONTHS[first_month - 2]
    _log.warning(
        f"The study's years begin in {begins}: the F listed for {year} is that of {begins} {year} to {ends} {year + 1}."
        f" A stock takes it as the F of its own year {year}, so use it only if the stock's years begin in that month"
        " and are named alike. Otherwise change time.first_month."
    )
