"""Tag estimates as the inputs of a stock."""

import logging

import numpy as np
import pandas as pd

from sca.estimation.health import listing
from sca.tables import InputError
from sca.tagging.comparison import Comparison
from sca.tagging.fitting import Fit
from sca.tagging.periods import MONTHS
from sca.tagging.quantities import ESTIMATED, NO_DATA

_log = logging.getLogger("sca")


def stock_inputs(
    result: Fit | Comparison, *, years: tuple[int, int] | None = None, oldest_age: int | None = None
) -> dict[str, pd.DataFrame]:
    """Tables for a stock, from one fit or a model average. Only whole years with a standard error are given.

    - `tag_harvest_f`: year, age, value, cv (without age if the study has no ages)
    - `tag_release_f`: year, value, cv, at the most selected age. A release fleet's F in a stock counts only the fish
      that die, so this is the catch-and-release rate times `hooking_mortality`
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
    annual, per_year = result.annual_rates(), study._calendar.per_year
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
    if part := sorted(set(annual.loc[annual["periods"] < per_year, "year"])):
        _log.warning("Left out, since the study covers only part of the year: %s.", listing(list(map(str, part))))
    annual = annual[annual["periods"] == per_year]
    tables = {}
    for fate in ("harvest", "release"):
        rates = annual[annual["quantity"] == fate]
        if len(rates):
            tables[f"tag_{fate}_f"] = _observations(rates if fate == "harvest" else _fully_selected(rates), fate)
            if len(study._ages) > 1:
                tables[f"{fate}_selectivity"] = _selectivity(rates, older)
    if study._ages == ("all",) and tables:
        tables["tag_harvest_f"] = tables["tag_harvest_f"].drop(columns="age")
    if (releases := tables.pop("tag_release_f", None)) is not None and (hooking := _hooking_mortality(result)):
        tables["tag_release_f"] = releases.drop(columns="age").assign(value=hooking * releases["value"])
    if not len(tables.get("tag_harvest_f", ())):
        raise InputError("No whole year has an estimate of F with a standard error, so there is nothing to export.")
    if tables["tag_harvest_f"].drop(columns="year").round(10).duplicated().any():
        _log.warning(
            "Some years share one estimate of F. A stock counts each as new data, and so gives them too much weight:"
            " export a model with F by year, or lower their weight."
        )
    if (first_month := study._calendar.first_month) != 1:
        year = int(tables["tag_harvest_f"]["year"].min())
        _log.warning(
            "The study's years begin in %s: the F listed for %d is that of %s %d to %s %d. A stock takes it as the F of"
            " its own year %d, so use it only if the stock's years begin in that month and are named alike."
            " Otherwise change time.first_month.",
            *(MONTHS[first_month - 1], year, MONTHS[first_month - 1], year, MONTHS[first_month - 2], year + 1, year),
        )
    return {name: table for name, table in tables.items() if len(table)}


def _hooking_mortality(result: Fit | Comparison) -> float:
    fits = result.fits.values() if isinstance(result, Comparison) else [result]
    stated = {fit._structure.hooking_mortality for fit in fits}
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
            f"{row.year}{f' age {row.age}' * (fate == 'harvest' and row.age != 'all')} ({row.status})"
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
    for year, curve in rates[_complete(rates)].groupby("year"):
        if (highest := curve["estimate"].max()) > 0:
            values = curve["estimate"].to_numpy() / highest
            if previous is None or not np.allclose(values, previous, rtol=1e-9, atol=1e-12):
                first_year = rates["year"].min() if previous is None else year
                rows += [(first_year, age, value) for age, value in zip(curve["age"], values, strict=True)]
                rows += [(first_year, age, values[-1]) for age in older]
                previous = values
    return pd.DataFrame(rows, columns=["first_year", "age", "value"])
