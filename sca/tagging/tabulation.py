"""From checked rows of releases and returns to the cohorts of a study."""

from typing import Any

import numpy as np
import pandas as pd

from sca.tables import InputError, did_you_mean, match_name
from sca.tables.names import normalise, quoted
from sca.tagging.multinomial import FATES
from sca.tagging.periods import DAYS_TO_MID_MONTH, MOST_PERIODS, Calendar
from sca.tagging.release_dates import ReleaseDates
from sca.tagging.returns import Returns
from sca.tagging.settings import Tags

MOST_CELLS = 1_000_000
MOST_AGES = 50
COHORT = ["group", "age", "period"]


def select(
    releases: pd.DataFrame, returns: pd.DataFrame, tags: Tags, first: int | None, last: int | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    for key, wanted in (("age", tags.only_ages), ("group", tags.only_groups)):
        if wanted is not None:
            known = {str(value): value for value in releases[key].unique()}
            for name in map(str, wanted):
                if match_name(name, known) is None:
                    raise InputError(f"tags.only_{key}s: no fish has {key} {quoted(name)}.{did_you_mean(name, known)}")
            releases = releases[releases[key].isin([known[str(match_name(str(name), known))] for name in wanted])]
    inside = releases["period"].between(-np.inf if first is None else first, np.inf if last is None else last)
    if outside := releases.loc[~inside, "released"].sum():
        notes.append(f"{outside:,} fish released outside time.first to time.last are left out.")
    releases = releases[inside & (releases["released"] > 0)]
    if releases.empty:
        raise InputError("tags: no released fish is left. Check the releases, time.first, time.last and only_ages.")
    kept = pd.MultiIndex.from_frame(returns[COHORT]).isin(pd.MultiIndex.from_frame(releases[COHORT]))
    returns = returns[kept & (returns["n"] > 0)]
    if last is not None and (late := returns.loc[returns["recovered"] > last, "n"].sum()):
        notes.append(f"{late:,} returns after time.last count as never seen.")
        returns = returns[returns["recovered"] <= last]
    return releases, returns


def _age_classes(found: list[Any], tags: Tags, notes: list[str]) -> tuple[tuple[int | str, ...], dict[Any, int]]:
    """The age classes, and the class of each age at release."""
    ages: list[Any] = [int(str(age).rstrip("+")) if str(age).rstrip("+").isdigit() else age for age in tags.ages or ()]
    if found == ["all"]:
        if len(ages) > 1:
            raise InputError("tags.ages lists several ages, but the data have no column release_age. Add it.")
        return tuple(ages or found), {"all": 0}
    if any(isinstance(age, str) for age in ages):
        return tuple(ages), {age: position for position, age in enumerate(ages)}
    if not ages:
        ages = list(range(min(found), max(found) + 1))
    if ages != list(range(ages[0], ages[0] + len(ages))) or len(ages) > MOST_AGES:
        raise InputError(
            f"tags.ages: list up to {MOST_AGES} consecutive ages, from the youngest, such as [1, 2, 3, 4]."
        )
    for age in found:
        if age < ages[0] or (age > ages[-1] and not tags.plus_group):
            raise InputError(
                f"tags.ages: fish were released at age {age}. Add that age, or choose with tags.only_ages."
            )
    if max(found) > ages[-1]:
        notes.append(f"Fish released at ages above {ages[-1]} join the plus group.")
    return tuple(ages), {age: min(age, ages[-1]) - ages[0] for age in found}


def tabulate(
    releases: pd.DataFrame,
    returns: pd.DataFrame,
    tags: Tags,
    calendar: Calendar,
    first: int,
    last: int,
    source: str,
    by_month: bool,
    notes: list[str],
) -> Returns:
    if last - first >= MOST_PERIODS:
        raise InputError(
            f"{source}: the study runs from {calendar.label(first)} to {calendar.label(last)}, over the limit of"
            f" {MOST_PERIODS} periods. Look for a mistyped year, or use longer periods."
        )
    ages, classes = _age_classes(releases["age"].unique().tolist(), tags, notes)
    groups = sorted(releases["group"].unique(), key=normalise)

    def keys(rows: pd.DataFrame) -> np.ndarray:
        group = rows["group"].map({name: position for position, name in enumerate(groups)})
        parts = (group, rows["age"].map(classes), rows["period"] - first)
        return np.ravel_multi_index([part.to_numpy(np.int64) for part in parts], shape)

    shape = (len(groups), len(ages), last - first + 1)
    cohorts, of_release = np.unique(keys(releases), return_inverse=True)
    if len(cohorts) * shape[2] > MOST_CELLS:
        raise InputError(
            f"{source}: {len(cohorts):,} cohorts over {shape[2]} periods is over the limit of {MOST_CELLS:,} cells."
            " Use fewer groups or longer periods."
        )
    released = np.bincount(of_release, releases["released"])
    survival = np.bincount(of_release, releases["released"] * releases["initial_survival"]) / released
    returned, of_return = np.zeros((len(cohorts), shape[2], FATES)), np.searchsorted(cohorts, keys(returns))
    when, fate = returns["recovered"].to_numpy(np.int64), returns["fate"].to_numpy(np.int64)
    np.add.at(returned, (of_return, when - first, fate), returns["n"].to_numpy(float))
    sectors = returns.assign(cohort=of_return, period=when).loc[(fate == 0) & (returns["sector"] != "")]
    group, age, period = np.unravel_index(cohorts, shape)
    return Returns(
        calendar, first, last, period + first, age, group, released, survival, returned,
        ages=ages, groups=tuple(groups), plus_group=tags.plus_group,
        sectors=sectors[["cohort", "period", "sector", "n"]] if len(sectors) else None,
        dates=_release_dates(releases.assign(cohort=of_release), calendar, by_month),
    )  # fmt: skip


def _release_dates(releases: pd.DataFrame, calendar: Calendar, by_month: bool) -> ReleaseDates | None:
    """None if the times say no more than the periods do: a period is often named by its first month."""
    if releases["date"].isna().any():
        return None
    mid_first_month = calendar.first_day(releases["period"].to_numpy()) + DAYS_TO_MID_MONTH
    if by_month and (releases["date"].to_numpy("datetime64[D]") == mid_first_month).all():
        return None
    releases = releases.assign(surviving=releases["released"] * releases["initial_survival"])
    days = releases.groupby(["cohort", "date", "dropped_within_days"], as_index=False)[["released", "surviving"]].sum()
    return ReleaseDates(
        cohort=days["cohort"].to_numpy(np.int64),
        date=days["date"].to_numpy("datetime64[D]"),
        released=days["released"].to_numpy(float),
        initial_survival=(days["surviving"] / days["released"]).to_numpy(float),
        dropped_within_days=days["dropped_within_days"].to_numpy(np.int64),
        by_month=by_month,
    )
