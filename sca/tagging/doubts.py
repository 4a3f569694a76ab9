"""Input that is possible but implausible. Each doubt is a notice that says what may have been meant."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sca.estimation.health import listing
from sca.tables.names import quoted
from sca.tagging.empty_slices import RARE, empty_slices
from sca.tagging.levels import by_name
from sca.tagging.periods import Calendar
from sca.tagging.returns import Returns
from sca.tagging.settings import Structure

# Annual rates above these are beyond nearly any fish that is large enough to tag.
HIGHEST_LIKELY = {"natural_mortality": 2.0, "harvest": 5.0, "release": 5.0}
# A share on the wrong side of one half is more often its own complement than true.
HALF = 0.5
# Natural deaths, shedding and unreported tags keep the share that comes back below this, in all but a tiny release.
HIGHEST_LIKELY_RETURN, FEWEST_TO_JUDGE = 0.9, 20
# Periods may be unequal, but hardly by this factor on average.
MOST_STRETCH = 5.0


def doubtful_returns(tags: Returns, ignore_setting: str, possible: np.ndarray | None = None) -> list[str]:
    """Slices of the study from which no tag came back, as when part of a table is missing.

    `possible` marks, by cell and fate, where a return could have been made; by default in every used cell.
    """
    seen, cells, per_year = tags.counts.observed.sum(axis=1), tags.cells, tags.calendar.per_year
    if not seen.any():
        return []
    possible = (tags.counts.used if possible is None else possible).astype(bool)
    used, notices = possible.any(axis=1), _missing_fates(tags, possible)
    returned = pd.Series(seen[used]).groupby(cells.period[used] // per_year).sum()
    if silent := returned.index[returned == 0].tolist():
        notices.append(
            f"no tag came back in {_years(silent)}. If none was sought then, list that in {ignore_setting};"
            " otherwise look for missing rows or a mistyped year."
        )
    in_other_years = np.asarray(used & ~np.isin(cells.period // per_year, silent))
    return notices + [
        f"none of the tags{_whose(tags, slices)} came back{_when(tags, slices)}, though the other returns imply that"
        f" many would. Look for missing rows of returns, or list periods when none was sought in {ignore_setting}."
        for slices in _by_release(empty_slices(tags, in_other_years))
    ]


def doubtful_searches(tracked: Returns) -> list[str]:
    """Searches and groups in which no fish was found, as when a search that was not made is entered as zeros."""
    return [
        f"none of the tracked fish{_whose(tracked, slices)} was found{_when(tracked, slices)}, though the other"
        " searches imply that many would be. This is fitted as a search that found nothing, which can raise F."
        " Look for missing records, or for a search that was not made."
        for slices in _by_release(empty_slices(tracked, tracked.counts.used.sum(axis=1) > 0))
    ]


def _by_release(found: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Split the slices so that each part can be told in one sentence, with a list of levels for its last factor."""
    parts = []
    for slices in found:
        if slices.shape[1] == 1 or list(slices) == ["year", "season"]:
            parts.append(slices)
        else:
            parts += [part for _, part in slices.groupby(slices.columns[0])]
    return parts


def _whose(tags: Returns, slices: pd.DataFrame) -> str:
    words = ""
    if "group" in slices:
        words += f" of group {listing([quoted(tags.groups[group]) for group in slices['group'].unique()])}"
    if "age" in slices:
        words += f" put on at age {listing([str(tags.ages[age]) for age in slices['age'].unique()])}"
    if "release_year" in slices:
        words += f" put on in {_years(slices['release_year'].unique().tolist())}"
    return words


def _when(tags: Returns, slices: pd.DataFrame) -> str:
    calendar = tags.calendar
    if "year" in slices and "season" in slices:
        slices = slices.assign(period=slices["year"] * calendar.per_year + slices["season"])
    if "period" in slices:
        return f" in {listing([str(label) for label in calendar.labels(slices['period'].to_numpy())])}"
    if "season" in slices:
        return f" in period {listing([str(season + 1) for season in slices['season']])} of any year"
    return f" in {_years(slices['year'].tolist())}" if "year" in slices else ""


def _missing_fates(tags: Returns, possible: np.ndarray) -> list[str]:
    """Years and groups whose returns lack one fate, though the other returns imply that many would have it."""
    either = possible.all(axis=1)
    observed, notices = tags.counts.observed[either], []
    if not observed.any():
        return []
    year, group = tags.cells.period[either] // tags.calendar.per_year, tags.group[tags.cells.cohort[either]]

    def lacking(fate: int, class_of_cell: np.ndarray) -> list[int]:
        sums = pd.DataFrame(observed).groupby(class_of_cell).sum()
        seen, total = sums[fate], sums.sum(axis=1)
        # Fates shift over the years, so the share expected is the lower of the nearest on either side that is above 0.
        share = (seen / total).where(seen > 0)
        expected = np.fmin(share.ffill(), share.bfill()).fillna(0)
        return sums.index[(seen == 0) & ((1 - expected) ** total < RARE)].tolist()

    for fate, name in enumerate(tags.fates):
        places = [f"of group {quoted(tags.groups[position])}" for position in lacking(fate, group)]
        if years := lacking(fate, year):
            places.insert(0, f"in {_years(years)}")
        notices += [
            f'no return {place} has the fate "{name}", though the other returns imply that many would. This is fitted'
            " as a true zero. Look for missing rows, or for a change in how fates were recorded."
            for place in places
        ]
    return notices


def dead_after_a_miss(tracked: Returns) -> list[str]:
    """The model reads the history 10D as a live fish that was missed, never as a dead one that was."""
    dead = tracked.counts.observed[:, tracked.fates.index("dead")]
    if not (late := dead[tracked.cells.at_large > 0].sum()):
        return []
    return [
        f"{late:,.0f} of the {dead.sum():,.0f} fish found dead had been missed at the search before. They are taken to"
        " have been alive then, as the model lets a dead fish be found only at the first search after its death. If"
        " they were already dead, M is too high and F too low: count those known to have been as never found."
    ]


def nearly_all_returned(tags: Returns) -> list[str]:
    """Groups whose releases look like a list of the recovered fish alone."""
    notices = []
    for position, group in enumerate(tags.groups):
        released, returned = (numbers[tags.group == position].sum() for numbers in (tags.released, tags.returned))
        if released >= FEWEST_TO_JUDGE and returned > HIGHEST_LIKELY_RETURN * released:
            whose = "tags" if len(tags.groups) == 1 else f"{quoted(group)} tags"
            notices.append(
                f"{returned:,.0f} of the {released:,.0f} {whose} came back. The releases must include the fish that"
                " were never seen again; without them, F or reporting comes out far too high."
            )
    return notices


def _years(years: list[int]) -> str:
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return listing([f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])


def early_end(returns: pd.DataFrame, calendar: Calendar, last: int, by_month: bool) -> list[str]:
    """Recovery dates or months that stop part of the way through the last period, which is fitted as a whole one."""
    if "date" not in returns or returns.empty:
        return []
    unit = "datetime64[M]" if by_month else "datetime64[D]"
    period, date, n = (
        returns["recovered"].to_numpy(),
        returns["date"].to_numpy().astype(unit),
        returns["n"].to_numpy(),
    )
    time_in, final = (date - calendar.first_day(period).astype(unit)).astype(np.int64), period == last
    if not final.any() or final.all():
        return []
    # In the earlier periods, this share of the returns had come by the day or month in which the last period's stop.
    by_then = (n[~final & (time_in <= time_in[final].max())].sum() + 1) / (n[~final].sum() + 1)
    if by_then > 0.9 or by_then ** n[final].sum() >= RARE:
        return []
    stop = f"{'in' if by_month else 'on'} {date[final].max()}"
    return [
        f"The returns stop {stop}, but {calendar.label(last)} is fitted as if tags were collected to"
        f" its end, which lowers F or raises M. If they were not, end the study in {calendar.label(last - 1)} with"
        " time.last."
    ]


def doubtful_settings(tags: Returns, structure: Structure) -> list[str]:
    """Shares that look like their own complement, and a reporting rate too low for the returns."""
    notices = []
    second = structure.second_tag_type
    kept_shares = {
        "initial_survival": (structure.initial_survival, "survives tagging, not the share that dies"),
        "annual_retention": (structure.annual_retention, "keeps its tag for a year, not the share that sheds it"),
        "second_tag_type.annual_retention": (second and second.annual_retention, "keeps its tag for a year"),
    }
    for name, (value, meaning) in kept_shares.items():
        if (lowest := min(_numbers(value), default=1.0)) < HALF:
            notices.append(f"{name} is {lowest:g}. Check it: it is the share that {meaning}.")
    if (mean := np.average(tags.initial_survival, weights=tags.released)) < HALF:
        notices.append(f"The column initial_survival averages {mean:.2g}. Check it: it is the share that survives.")
    if structure.kind == "brownie":
        return notices
    if (structure.hooking_mortality or 0) > HALF:
        notices.append(f"hooking_mortality is {structure.hooking_mortality:g}. Check it: it is the share that dies.")
    return notices + _too_many_returns(tags, structure)


def _too_many_returns(tags: Returns, structure: Structure) -> list[str]:
    term = structure.reporting
    if term is None or term.fixed is None or isinstance(term.fixed, Mapping):
        return []
    reporting, notices = max(_numbers(term.fixed)), []
    survival = by_name(structure.initial_survival, tags.groups, "initial_survival")
    for position, group in enumerate(tags.groups):
        cohorts = tags.group == position
        returned = tags.counts.observed[cohorts[tags.cells.cohort]].sum()
        most = reporting * survival[position] * (tags.released * tags.initial_survival)[cohorts].sum()
        if returned > most:
            whose = "tags" if len(tags.groups) == 1 else f"{quoted(group)} tags"
            notices.append(
                f"{returned:,.0f} {whose} came back, but a reporting rate of {reporting:g} would give only {most:,.0f}"
                " if every fish were caught. Check reporting and the numbers released."
            )
    return notices


def doubtful_rates(structure: Structure, units_per_year: float) -> list[str]:
    """Fixed rates that look like percentages, or like annual rates in a study that states rates per period."""
    notices = []
    for name, limit in HIGHEST_LIKELY.items():
        term = getattr(structure, name)
        if term is None or term.effort is not None or structure.kind == "brownie":
            continue
        if (highest := max(_numbers(term.fixed), default=0.0)) * units_per_year > limit:
            notices.append(
                f"{name} is fixed at {highest:g}, which is {highest * units_per_year:.3g} a year. Check it: it is an"
                " instantaneous rate in time.rate_unit, not a percentage."
            )
    return notices


def doubtful_lengths(years_long: np.ndarray, per_year: int) -> list[str]:
    """Lengths of periods that look like days or months."""
    if years_long.mean() * per_year < MOST_STRETCH:
        return []
    return [
        f"time.lengths make a period {years_long.mean():.3g} times the year. Check that they are in time.rate_unit."
    ]


def _numbers(value: Any) -> list[float]:
    if value is None:
        return []
    if isinstance(value, Mapping):
        return list(value.values())
    return list(value) if isinstance(value, tuple) else [value]
