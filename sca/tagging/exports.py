"""Tag estimates as the inputs of a stock."""

import logging

import numpy as np
import pandas as pd

from sca.estimation.health import listing
from sca.tables import InputError
from sca.tagging.comparison import Comparison
from sca.tagging.fitting import Fit
from sca.tagging.periods import MONTHS
from sca.tagging.quantities import AT_LIMIT, ESTIMATED, NO_DATA
from sca.tagging.study import Study

_log = logging.getLogger("sca")
# Periods that add up to within a week of a year count as one, since stated lengths are rounded.
YEAR_TOLERANCE = 7 / 365


def stock_inputs(
    result: Fit | Comparison, *, years: tuple[int, int] | None = None, oldest_age: int | None = None
) -> dict[str, pd.DataFrame]:
    """Tables for a stock, from one fit or a model average. Only whole years with a standard error are given.

    - `tag_harvest_f`: year, age, value, cv (without age if the study has no ages)
    - `tag_release_f`: year, value, cv, at the most selected age. A release fleet's F in a stock counts only the fish
      that die, so this is the catch-and-release rate times `hooking_mortality`
    - `tag_dead_f`: the two together, laid out like `tag_harvest_f`. It takes their place for fleets that both land and
      release fish, as a stock's tag F measures all that its fleets kill
    - `harvest_selectivity`, `release_selectivity`: first_year, age, value, each curve with a maximum of 1

    `years` are the stock's first and last. With its `oldest_age`, curves run on at the value of the study's plus group.
    """
    best = result.best if isinstance(result, Comparison) else result
    study = result.study
    if not best.converged:
        raise InputError(f"A fit that did not converge cannot be exported. {best.health.problem}")
    if best._design.data.brownie:
        raise InputError("A Brownie model has no F to export. Fit instantaneous rates.")
    if any(isinstance(age, str) for age in study._ages) and study._ages != ("all",):
        raise InputError("A stock's ages are numbers, but the study's are names. Give the ages at release as numbers.")
    annual = result.annual_rates()
    if years is not None:
        annual = annual[annual["year"].between(*years)]
    older = range(0)
    if oldest_age is not None and len(study._ages) > 1:
        older = range(int(study._ages[-1]) + 1, oldest_age + 1)
        if oldest_age < int(study._ages[-1]) or (older and not getattr(study._tags, "plus_group", True)):
            raise InputError(
                f"The study's ages end at {study._ages[-1]}, and cannot be carried to {oldest_age}."
                " Give tags.ages a plus group at or below the stock's oldest age."
            )
    annual = _whole_years(annual, study)
    tables = {}
    for fate in ("harvest", "release"):
        rates = annual[annual["quantity"] == fate]
        if len(rates):
            tables[f"tag_{fate}_f"] = _observations(rates if fate == "harvest" else _fully_selected(rates), fate)
            if len(study._ages) > 1:
                tables[f"{fate}_selectivity"] = _selectivity(rates, older)
    if (releases := tables.pop("tag_release_f", None)) is not None and (hooking := _hooking_mortality(result)):
        tables["tag_release_f"] = releases.drop(columns="age").assign(value=hooking * releases["value"])
        tables["tag_dead_f"] = _observations(annual[annual["quantity"] == "fishing_mortality"], "dead")
    if not len(tables.get("tag_harvest_f", ())):
        raise InputError("No whole year has an estimate of F with a standard error, so there is nothing to export.")
    _warn_of_shared_estimates(tables, result)
    _warn_of_ages(tables, study, oldest_age)
    if study._ages == ("all",):
        tables = {name: table.drop(columns="age", errors="ignore") for name, table in tables.items()}
    if (first_month := study._calendar.first_month) != 1:
        year = int(tables["tag_harvest_f"]["year"].min())
        _log.warning(
            "The study's years begin in %s: the F listed for %d is that of %s %d to %s %d. A stock takes it as the F of"
            " its own year %d, so use it only if the stock's years begin in that month and are named alike."
            " Otherwise change time.first_month.",
            *(MONTHS[first_month - 1], year, MONTHS[first_month - 1], year, MONTHS[first_month - 2], year + 1, year),
        )
    return {name: table for name, table in tables.items() if len(table)}


def _whole_years(annual: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The rates of the years that have all their periods, and whose periods last a year in all."""
    per_year = study._calendar.per_year
    length = annual["year"].map(pd.Series(study._years_long).groupby(study._periods // per_year).sum())
    part = (annual["periods"] < per_year) | (length < 1 - YEAR_TOLERANCE)
    long = ~part & (length > 1 + YEAR_TOLERANCE)
    for rows, cause in ((part, "the study covers only part of the year"), (long, "time.lengths make it over a year")):
        if rows.any():
            _log.warning("Left out, since %s: %s.", cause, listing(list(map(str, annual.loc[rows, "year"].unique()))))
    return annual[~(part | long)]


def _warn_of_shared_estimates(tables: dict[str, pd.DataFrame], result: Fit | Comparison) -> None:
    """A stock takes every row for an independent observation."""
    n_parameters = max(len(fit._design.parameters.free) for fit in _fits(result))
    for name in ("tag_harvest_f", "tag_release_f"):
        if name not in tables:
            continue
        table, causes = tables[name].round(10), []
        if table.drop(columns="year").duplicated().any():
            causes.append("Some years share one estimate of F.")
        if "age" in table and table.drop(columns="age").duplicated().any():
            causes.append("Some ages share one estimate of F, so their equal selectivity is assumed and not measured.")
        if not causes and len(table) > n_parameters:
            causes.append(f"Its {len(table)} values come from a model with fewer parameters ({n_parameters}).")
        if causes:
            _log.warning(
                "%s: %s A stock counts each row as new data, and so gives them too much weight: export a model with"
                " an F for each row, lower their weight, or fit the returns in the stock's [tag_returns].",
                *(name, " ".join(causes)),
            )


def _warn_of_ages(tables: dict[str, pd.DataFrame], study: Study, oldest_age: int | None) -> None:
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
            "tag_release_f comes from the study's one age class, %s, but a stock takes it as full F. Unless that age is"
            " fully selected, state age = %s beside it in the stock.",
            *(last_age, last_age),
        )
    if tags is None or oldest_age == last_age:
        return
    cells, per_year = tags.cells, tags.calendar.per_year
    birthdays = cells.period // per_year - tags.period[cells.cohort] // per_year
    outgrown = tags.age[cells.cohort] + birthdays >= len(tags.ages)
    if tags.counts.observed[outgrown].any():
        _log.warning(
            "The F listed for age %s is that of all tagged fish of that age and older. Unless it is the stock's plus"
            " group, a stock takes it for that age alone, which is right only if older fish have the same F."
            " Otherwise list older ages in tags.ages, and let F or selectivity vary by age.",
            last_age,
        )


def _fits(result: Fit | Comparison) -> list[Fit]:
    return list(result.fits.values()) if isinstance(result, Comparison) else [result]


def _hooking_mortality(result: Fit | Comparison) -> float:
    stated = {fit._structure.hooking_mortality for fit in _fits(result)}
    if len(stated) > 1 or (hooking := stated.pop()) is None:
        raise InputError(
            "A stock's release F counts only the fish that die. State one hooking_mortality under [model];"
            " with 0, no release F is exported."
        )
    return hooking


def _complete(rates: pd.DataFrame) -> pd.Series:
    return (rates["status"] != NO_DATA).groupby(rates["year"]).transform("all")


def _fully_selected(rates: pd.DataFrame) -> pd.DataFrame:
    """Each year's highest rate, which is unknown if any age's is."""
    rates = rates.assign(status=rates["status"].where(_complete(rates), NO_DATA))
    return rates.loc[rates["estimate"].fillna(-1).groupby(rates["year"]).idxmax()]


def _observations(rates: pd.DataFrame, fate: str) -> pd.DataFrame:
    usable = rates["status"] == ESTIMATED
    if not usable.all():
        names = [
            f"{row.year}{f' age {row.age}' * (fate != 'release' and row.age != 'all')} ({row.status})"
            for row in rates[~usable].itertuples()
        ]
        _log.warning("Left out of %s F, having no standard error: %s.", fate, listing(names))
    rates = rates[usable].rename(columns={"estimate": "value"})
    return (
        rates.assign(cv=rates["se"] / rates["value"])[["year", "age", "value", "cv"]]
        .infer_objects()
        .reset_index(drop=True)
    )


def _selectivity(rates: pd.DataFrame, older: range) -> pd.DataFrame:
    """A curve for each year in which it changes. A year without fishing carries on the curve before it."""
    rows, previous = [], None
    if len(limited := rates[_complete(rates) & (rates["status"] == AT_LIMIT)]):
        _log.warning(
            "The %s selectivity of %s rests on a rate at its limit, which is no estimate. Simplify the model, or raise"
            " its upper bound.",
            *(limited["quantity"].iloc[0], listing(list(map(str, limited["year"].unique())))),
        )
    for year, curve in rates[_complete(rates)].groupby("year"):
        if (highest := curve["estimate"].max()) > 0:
            values = curve["estimate"].to_numpy() / highest
            if previous is None or not np.allclose(values, previous, rtol=1e-9, atol=1e-12):
                first_year = rates["year"].min() if previous is None else year
                rows += [(first_year, age, value) for age, value in zip(curve["age"], values, strict=True)]
                rows += [(first_year, age, values[-1]) for age in older]
                previous = values
    return pd.DataFrame(rows, columns=["first_year", "age", "value"])
