"""Tag data as people keep it: a row for each fish, a table of returns, or a recovery matrix."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sca.tables import InputError, Table, did_you_mean, match_name
from sca.tables.errors import refuse_each
from sca.tables.names import normalise, quoted
from sca.tagging.columns import TableUse, known_headers, numbers_of_fish, open_table, table_use, without_fillers
from sca.tagging.doubts import early_end, nearly_all_returned
from sca.tagging.periods import MOST_PERIODS, Calendar, whole_numbers
from sca.tagging.returns import TAG_FATES, Returns
from sca.tagging.settings import Tags
from sca.tagging.tabulation import COHORT, select, tabulate

_RELEASE_TIMES = ("release_year", "release_date", "release_period")
# A longer span than this would leave out every return of any study.
_MOST_DAYS = 10**6
_FATES = dict.fromkeys(("harvest", "harvested", "kept", "killed", "h"), 0) | dict.fromkeys(
    ("release", "released", "r"), 1
)
_SHARED = {"release_age": ("age", "age_at_release"), "group": ("tag_type",), "fate": ("disposition",)}
_RECOVERY = {f"recovery_{unit}": (f"recapture_{unit}", f"return_{unit}") for unit in ("year", "month", "date")}
_RELEASED = {"released": ("n_released", "number_released", "tagged")}
_ALIASES: dict[str, dict[str, tuple[str, ...]]] = {
    "fish": _SHARED | _RECOVERY | {"tag": ("tag_id", "tag_number", "fish", "id")},
    "releases": _SHARED
    | {"released": (*_RELEASED["released"], "n")}
    | {f"release_{unit}": (unit,) for unit in ("year", "month", "season", "period", "date")},
    "returns": _SHARED | _RECOVERY | _RELEASED | {"n": ("returns", "returned", "n_returned", "count")},
}


def tag_table(source: Any, name: str) -> Table:
    """The table "fish", "releases" or "returns", with its columns under their usual names."""
    return open_table(source, name, _ALIASES[name], _RELEASE_TIMES)


def tag_headers(name: str) -> list[str]:
    """The headers by which that table is found under any titles."""
    return [*known_headers(_ALIASES[name]), *_RELEASE_TIMES]


def read_returns(
    tags: Tags, calendar: Calendar, first: int | None = None, last: int | None = None, drop_until: int | None = None
) -> Returns:
    """Read and check the tables that `tags` names. Whatever lies outside `first` to `last` is left out, with a note.

    `drop_within_days` leaves out no fish for a recovery after the period `drop_until`, which by default is `last`.
    """
    tables = {name: tag_table(source, name) for name in _ALIASES if (source := getattr(tags, name)) is not None}
    if not tables or ("fish" in tables and len(tables) > 1):
        raise InputError("tags: give either fish (a row for each tagged fish), or releases and returns.")
    if tags.drop_within_days is not None and "fish" not in tables:
        raise InputError("tags.drop_within_days needs dates, from a table with a row for each fish. Remove it.")
    sources = tuple(table_use(name, table, _columns(name, tables, tags, calendar)) for name, table in tables.items())
    notes = [note for use in sources for note in use.notes(_consequence(use))]
    if "fish" in tables:
        releases, returns = _from_fish(
            tables["fish"], tags, calendar, last if drop_until is None else drop_until, notes
        )
        release_table = return_table = tables["fish"]
    else:
        release_table, return_table = tables.get("releases"), tables.get("returns")  # type: ignore[assignment]
        releases, returns, return_table = _from_counts(release_table, return_table, tags, calendar, notes)
        release_table = release_table or tables["returns"]
    _check(releases, returns, release_table, return_table, calendar)
    fates = TAG_FATES[: 2 if returns["fate"].eq(1).any() else 1]
    end = int(max(releases["period"].max(), returns["recovered"].to_numpy().max(initial=0)))
    if last is None and not (returns["n"] == 0).any() and len(returns):
        notes.append(f"The study is taken to end in {calendar.label(end)}, the last period in the data; see time.last.")
    listed_groups = releases["group"].unique()
    releases, returns = select(releases, returns, tags, first, last, notes)
    first, last = int(releases["period"].min()) if first is None else first, end if last is None else last
    if last > end and len(returns):
        notes.append(f"No tag is listed as returned after {calendar.label(end)}: later periods count as zero returns.")
    by_month = "release_month" in calendar.columns(release_table, "release")
    data = tabulate(releases, returns, tags, calendar, first, last, release_table.source, by_month, notes)
    notes += early_end(returns, calendar, last, "recovery_month" in calendar.columns(return_table, "recovery"))
    notes += _unused_fates(tags, return_table) + nearly_all_returned(data)
    if isinstance(last_age := data.ages[-1], int):
        notes += [
            f'{release_table.where(row)}: the age "{label}" pools ages that the study, with ages to {last_age}, keeps'
            f" apart. Those fish are fitted as exactly age {label.rstrip('+ ')}, which biases any rate by age. Give"
            " them an age, end tags.ages there, or list the other ages in tags.only_ages."
            for label, row in pooled_ages(release_table, last_age, tags.only_ages).items()
        ]
    if left_out := tuple(group for group in listed_groups if group not in data.groups):
        data = replace(data, groups_left_out=left_out)
        notes.append(f"No tags of {', '.join(map(quoted, left_out))} are fitted, so no value stated for them is used.")
    if calendar.per_year == 1 and calendar.first_month != 1 and data.dates is not None:
        notes += _undated_recoveries(sources, calendar)
    ignored = [
        period
        for name in tags.ignore_periods
        for period in range(
            calendar.parse(name, "tags.ignore_periods"), calendar.parse(name, "tags.ignore_periods", end=True) + 1
        )
    ]
    if outside := [period for period in ignored if not first <= period <= last]:
        raise InputError(f"tags.ignore_periods: {calendar.label(outside[0])} is outside the study. Remove it.")
    return chop(replace(data, fates=fates, ignored=tuple(ignored), notes=tuple(notes), sources=sources), tags.chop)


def pooled_ages(table: Table, last_age: int, only_ages: tuple[int | str, ...] | None) -> dict[str, int]:
    """The fitted ages at release that are written like "3+" but lie below the last age, each with its first row."""
    labels = table.labels("release_age") if table.has("release_age") else []
    return {
        label: labels.index(label)
        for label in dict.fromkeys(labels)
        if (found := re.fullmatch(r"(\d{1,4})\s*\+", label))
        and int(found[1]) < last_age
        and (only_ages is None or match_name(found[1], list(map(str, only_ages))) is not None)
    }


def _is_matrix(table: Table, calendar: Calendar) -> bool:
    return not table.has("n") and not calendar.has_time(table, "recovery")


def _columns(name: str, tables: dict[str, Table], tags: Tags, calendar: Calendar) -> list[str]:
    """The columns that are read from this table, if it has them."""
    table = tables[name]
    columns = ["group", "release_age", *calendar.columns(table, "release")]
    if name != "returns" or "releases" not in tables:
        columns.append("initial_survival")
    if name == "releases":
        return [*columns, "released", "dropped_within_days"]
    columns += ["fate", "sector"] if tags.sector_groups else ["fate"]
    if name == "fish":
        return [*columns, "tag", "recovery_date"]
    if _is_matrix(table, calendar):
        return [*columns, "released", *table.numbered_columns().values()]
    return [*columns, "released", "n", *calendar.columns(table, "recovery")]


def _consequence(use: TableUse) -> str:
    return "Each row counts as one fish." if use.setting == "fish" else ""


def _undated_recoveries(sources: tuple[TableUse, ...], calendar: Calendar) -> list[str]:
    """The first month of the year moves dated releases between years, but cannot move these recoveries."""
    return [
        f"{use.source} gives no date or month of recovery, so its years are taken to begin in month"
        f" {calendar.first_month} already. If they are calendar years, give recovery_date or recovery_month."
        for use in sources
        if use.setting == "returns" and not {"recovery_date", "recovery_month"} & set(use.read)
    ]


def _unused_fates(tags: Tags, table: Table) -> list[str]:
    if not tags.fates:
        return []
    if not table.has("fate"):
        return [f"tags.fates has no effect: {table.source} has no column fate, so every return is a harvest."]
    typed = set(map(normalise, set(table.labels("fate", missing=True))))
    absent = ", ".join(quoted(word) for word in tags.fates if normalise(word) not in typed)
    return [f"tags.fates has no effect for {absent}: no row of {table.source} has that fate."] if absent else []


def chop(data: Returns, diagonals: int) -> Returns:
    if diagonals != int(diagonals) or not 0 <= diagonals <= data.last - data.first:
        raise InputError(
            f"chop is {diagonals}, but the recovery matrix has {data.last - data.first + 1} diagonals."
            f" Choose a whole number from 0 to {data.last - data.first}."
        )
    chopped = data.chopped(int(diagonals))
    if not data.complete and (chopped.longest or 0) > (data.longest or 0):
        raise InputError("These returns were simulated after a chop, so it cannot be undone. Simulate with chop = 0.")
    return chopped


def _cohorts(table: Table, tags: Tags, calendar: Calendar) -> pd.DataFrame:
    """Each row's cohort."""
    groups: Any = "all"
    if table.has("group"):
        groups = table.labels("group")
    ages: Any = "all"
    if table.has("release_age"):
        named = [age for age in tags.ages or () if isinstance(age, str) and not age.rstrip("+").isdigit()]
        ages = _named_ages(table, named) if named else _whole_ages(table)
    period = calendar.read(table, "release")
    return pd.DataFrame({"group": groups, "age": ages, "period": period, "row": np.arange(len(table))})


def _whole_ages(table: Table) -> np.ndarray:
    try:
        ages = table.integers("release_age", plus=True)
    except InputError as error:
        if any(text[:1].isdigit() for text in table.labels("release_age", missing=True)):
            raise
        cure = 'If ages have names, list them from the youngest, as in tags.ages = ["young", "adult"].'
        raise InputError(*error.problems[:3], cure) from None
    refuse_each(
        np.flatnonzero((ages < 0) | (ages > 200)).tolist(),
        lambda row: f"{table.where(row)}: the age is {ages[row]}. Give an age from 0 to 200.",
        table.source,
    )
    return ages


def _named_ages(table: Table, names: list[str]) -> list[Any]:
    typed = table.labels("release_age")
    known = {text: match_name(text, names) for text in set(typed)}
    refuse_each(
        [row for row, text in enumerate(typed) if known[text] is None],
        lambda row: (
            f"{table.where(row)}: age {quoted(typed[row])} is not in tags.ages.{did_you_mean(typed[row], names)}"
        ),
        table.source,
    )
    return [known[text] for text in typed]


def _fates(table: Table, tags: Tags) -> np.ndarray:
    if not table.has("fate"):
        return np.zeros(len(table), np.int64)
    known = _FATES | {normalise(word): TAG_FATES.index(fate) for word, fate in tags.fates.items()}
    typed = table.labels("fate")
    codes = {text: known.get(normalise(text), -1) for text in set(typed)}
    fates = np.array([codes[text] for text in typed], np.int64)
    refuse_each(
        np.flatnonzero(fates < 0).tolist(),
        lambda row: (
            f'{table.where(row)}: the fate {quoted(typed[row])} is neither "harvest" nor "release". Correct it, or say'
            f' what it means, as in tags.fates = {{ {quoted(typed[row])} = "harvest" }}.'
        ),
        table.source,
    )
    return fates


def _initial_survival(table: Table) -> Any:
    return table.numbers("initial_survival", minimum=0, maximum=1) if table.has("initial_survival") else 1.0


def _dropped_within_days(table: Table) -> Any:
    """A table of releases may say that the fish recovered this soon have been taken out of its counts."""
    if not table.has("dropped_within_days"):
        return -1
    table.require("release_date")
    return whole_numbers(table, "dropped_within_days", -1, _MOST_DAYS)


def _sectors(table: Table) -> Any:
    return table.labels("sector", missing=True) if table.has("sector") else ""


def _from_fish(
    table: Table, tags: Tags, calendar: Calendar, drop_until: int | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table.require("tag", "release_date", "recovery_date")
    table.labels("tag")
    table.refuse_duplicates("tag")
    released, recovered = table.dates("release_date"), table.dates("recovery_date", missing=True)
    seen = ~np.isnat(recovered)
    refuse_each(
        np.flatnonzero(recovered < released).tolist(),
        lambda row: (
            f"{table.where(row)}: recovered on {recovered[row]}, before its release on {released[row]}."
            " Correct one of the dates."
        ),
        table.source,
    )
    if table.has("fate"):
        typed = table.labels("fate", missing=True)
        words = {*_FATES, *map(normalise, tags.fates)}
        refuse_each(
            [row for row in np.flatnonzero(~seen).tolist() if typed[row] and normalise(typed[row]) in words],
            lambda row: (
                f"{table.where(row)}: the fate is {quoted(typed[row])}, but there is no recovery date."
                " Give the date, or empty the fate if the tag was never returned."
            ),
            table.source,
        )
    fish = _cohorts(table, tags, calendar).assign(
        released=1, initial_survival=_initial_survival(table), date=released, dropped_within_days=-1
    )
    early = np.zeros(len(table), bool)
    if tags.drop_within_days is not None:
        fish["dropped_within_days"] = days = min(tags.drop_within_days, _MOST_DAYS)
        early = recovered - released <= np.timedelta64(days, "D")
        if drop_until is not None:
            early[seen] &= calendar.of_dates(recovered[seen]) <= drop_until
        notes.append(f"{early.sum():,} fish recovered within {tags.drop_within_days} days are left out altogether.")
    seen &= ~early
    returned = table.take(seen)
    returns = fish.loc[seen, [*COHORT, "row"]].assign(
        recovered=calendar.of_dates(recovered[seen]),
        fate=_fates(returned, tags),
        n=1,
        sector=_sectors(returned),
        date=recovered[seen],
    )
    return _respell(fish[~early], returns)


def _from_counts(
    release_table: Table | None, table: Table | None, tags: Tags, calendar: Calendar, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, Table]:
    source = release_table or table
    assert source is not None
    if release_table is None and not source.has("released"):
        raise InputError(f"{source.source}: the numbers released are missing. Add a column released, or tags.releases.")
    releases = _cohorts(source, tags, calendar).assign(
        released=numbers_of_fish(source, "released"),
        initial_survival=_initial_survival(source),
        date=calendar.dates(source, "release"),
        dropped_within_days=_dropped_within_days(source) if release_table else -1,
    )
    if table is None:
        return *_respell(releases, releases.iloc[:0].assign(recovered=0, fate=0, n=0, sector="")), source
    for column in ("group", "release_age"):
        if source.has(column) != table.has(column):
            having, lacking = (source, table) if source.has(column) else (table, source)
            raise InputError(f"{lacking.source}: there is no column {column}, but {having.source} has one. Add it.")
    is_matrix = _is_matrix(table, calendar)
    if is_matrix:
        table = _melted(table, calendar)
    table = without_fillers(table, calendar.read(table, "recovery") < calendar.read(table, "release"))
    returns = _cohorts(table, tags, calendar).assign(
        recovered=calendar.read(table, "recovery"),
        n=numbers_of_fish(table, "n"),
        fate=_fates(table, tags),
        sector=_sectors(table),
    )
    if {"recovery_date", "recovery_month"} & set(calendar.columns(table, "recovery")):
        returns["date"] = calendar.dates(table, "recovery")
    releases, returns = _respell(releases, returns)
    if release_table is None:
        releases = _each_release_once(releases, source, is_matrix, notes)
    else:
        _refuse_repeats(releases.assign(when=_times(source)), [*COHORT, "when"], source, "repeats the release in")
        if table.has("released"):
            _refuse_other_numbers(releases, returns.assign(stated=numbers_of_fish(table, "released")), source, table)
    keys = [*COHORT, "recovered", "fate", "sector", "when"]
    _refuse_repeats(returns.assign(when=_times(table)), keys, table, "repeats the returns in")
    return releases, returns, table


def _each_release_once(releases: pd.DataFrame, table: Table, is_matrix: bool, notes: list[str]) -> pd.DataFrame:
    """In a table of returns, the number released stands on each of a release's rows."""
    releases = releases.drop_duplicates([*COHORT, "date", "released"])
    _refuse_repeats(
        releases.assign(when=releases["date"].to_numpy().astype(str)),
        [*COHORT, "when"],
        table,
        "gives another number released than",
    )
    by_cohort = releases.drop_duplicates([*COHORT, "released"])
    if is_matrix or len(by_cohort) == len(releases) or by_cohort.duplicated(COHORT).any():
        return releases
    notes.append(
        f"{table.source}: released is the same for all the release dates in a period, so it is taken as that period's"
        " total, released at its start. To use the dates, list the releases in a table of their own."
    )
    return by_cohort.assign(date=pd.NaT)


def _melted(table: Table, calendar: Calendar) -> Table:
    by_number = table.has("release_period")
    if calendar.per_year > 1 and not by_number and table.numbered_columns():
        raise InputError(
            f"{table.source}: with {calendar.per_year} periods a year, a recovery matrix needs periods numbered from 1,"
            " in a column release_period and across the header. Or give a row for each cell."
        )
    numbers = list(table.numbered_columns())
    if numbers and (gaps := sorted(set(range(numbers[0], min(numbers[-1], numbers[0] + MOST_PERIODS))) - set(numbers))):
        raise InputError(f"{table.source}: the matrix has no column for {gaps[0]}. Add it, with 0 for no returns.")
    return table.melt("recovery_period" if by_number else "recovery_year", "n")


def _times(table: Table) -> list[Any]:
    """Times as typed: rows for different days or months of one period are added up, not taken for repeats."""
    columns = [f"{event}_{unit}" for event in ("release", "recovery") for unit in ("date", "month", "season")]
    return list(zip(*(table.labels(name) for name in columns if table.has(name)), [""] * len(table), strict=True))


def _refuse_repeats(rows: pd.DataFrame, keys: list[str], table: Table, fault: str) -> None:
    earliest = rows.groupby(keys, sort=False)["row"].transform("first")
    repeats = rows.assign(earliest=earliest)[rows["row"] != earliest]
    refuse_each(
        list(dict.fromkeys(zip(repeats["row"], repeats["earliest"], strict=True))),
        lambda pair: f"{table.where(pair[0])}: this {fault} row {table.rows[pair[1]]}. Keep one, or combine the two.",
        table.source,
    )


def _refuse_other_numbers(releases: pd.DataFrame, returns: pd.DataFrame, source: Table, table: Table) -> None:
    rows = returns.merge(releases.groupby(COHORT, as_index=False)["released"].sum(), on=COHORT)
    refuse_each(
        list(rows[rows["stated"] != rows["released"]].drop_duplicates(COHORT).itertuples()),
        lambda row: (
            f"{table.where(row.row)}: {row.stated:,} released, but {source.source} has {row.released:,}."
            " Correct one, or remove the column."
        ),
        table.source,
    )


def _respell(releases: pd.DataFrame, returns: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Names that differ only in case or separators are one name, spelled as it first appears."""

    def spellings(names: list[str]) -> dict[str, str]:
        first: dict[str, str] = {}
        return {name: first.setdefault(normalise(name), name) for name in names}

    groups = spellings([*releases["group"].unique(), *returns["group"].unique()])
    sectors = returns["sector"].map(spellings(list(returns["sector"].unique())))
    releases = releases.assign(group=releases["group"].map(groups))
    return releases, returns.assign(group=returns["group"].map(groups), sector=sectors)


def _check(releases: pd.DataFrame, returns: pd.DataFrame, source: Table, table: Table, calendar: Calendar) -> None:
    def name(row: Any) -> str:
        details = [f"{key} {getattr(row, key)}" for key in ("group", "age") if getattr(row, key) != "all"]
        return f"{calendar.label(row.period)}" + (f" ({', '.join(details)})" if details else "")

    seen = returns[returns["n"] > 0]
    refuse_each(
        list(seen[seen["recovered"] < seen["period"]].itertuples()),
        lambda row: (
            f"{table.where(row.row)}: {row.n} recovered in {calendar.label(row.recovered)}, before their release"
            f" in {name(row)}. Correct the times."
        ),
        table.source,
    )
    if seen.empty:
        return
    seen = seen.merge(releases.groupby(COHORT, as_index=False)["released"].sum(), on=COHORT, how="left")
    refuse_each(
        list(seen[seen["released"].isna()].drop_duplicates(COHORT).itertuples()),
        lambda row: (
            f"{table.where(row.row)}: these tags are from {name(row)}, but {source.source} has no such release."
            " Add it, or correct the row."
            + ("" if row.group in set(releases["group"]) else did_you_mean(row.group, releases["group"]))
        ),
        table.source,
    )
    seen = seen.assign(running=seen.groupby(COHORT)["n"].cumsum(), total=seen.groupby(COHORT)["n"].transform("sum"))
    refuse_each(
        list(seen[seen["running"] > seen["released"]].drop_duplicates(COHORT).itertuples()),
        lambda row: (
            f"{table.where(row.row)}: the release of {name(row)} has {row.total:,} returns, but only"
            f" {row.released:,.0f} fish were released. Correct the counts; each tag counts once, at its first report."
        ),
        table.source,
    )
