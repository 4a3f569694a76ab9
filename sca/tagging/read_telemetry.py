"""Telemetry data: detection histories, or the m-array that sums them up."""

import re
from itertools import pairwise

import numpy as np

from sca.tables import InputError, Table
from sca.tables.errors import refuse_each
from sca.tables.names import normalise, quoted
from sca.tagging.columns import TableUse, numbers_of_fish, open_table, table_use, without_fillers
from sca.tagging.periods import MOST_PERIODS, Calendar, whole_numbers
from sca.tagging.returns import TELEMETRY_FATES, Returns
from sca.tagging.settings import Telemetry

_CODES = "1 (released or found alive), 0 (not found), D (found dead), E (emigrated) or C (censored)"
_FREQUENCY = ("n", "freq", "frequency", "count")
_NOT_A_STORY = (
    (r"0*$", "the fish is never released. Mark its release with 1, or remove the row."),
    (r"(0*|.*[EC]0*)D", "the fish is found dead while not in the study. Mark its release, or its return, with 1."),
    (r"0*[EC]", "the fish leaves before it is released. Mark its release with 1."),
    (r".*D.*[1EC]", "the fish is seen again after it was found dead. Correct the history."),
)


def read_telemetry(telemetry: Telemetry, calendar: Calendar, first: int, until: int | None = None) -> Returns:
    """Search 1 is at the start of period `first`. A cell's period is the interval that its search closes.

    `until` is the last period that will be fitted, if the study ends before the searches do.
    """
    given = [name for name in ("histories", "releases", "m_array") if getattr(telemetry, name) is not None]
    if given == ["histories"]:
        table = open_table(telemetry.histories, "histories", {"fish": ("tag", "id"), "history": ("ch",)})
        released, found, censored_unseen = _from_histories(table, telemetry, calendar, first, until)
        searches = ["history"] if table.has("history") else table.numbered_columns().values()
        count = _count_column(table)
        sources = [table_use("histories", table, ["fish", count or "n", *searches])]
        notes = sources[0].notes("" if count else 'Each row counts as one fish. If one holds counts, head it "n".')
        if censored_unseen:
            notes.append(
                f"{table.source}: {censored_unseen:,.0f} fish were already missing when they were censored (a 0 before"
                " the C). Each is left out from its last contact, so its disappearance does not count. If C marks the"
                " end of a transmitter's life, F comes out too low: use time.last to end the study at the search"
                " before the first such C, or fit each batch of transmitters apart."
            )
    elif "releases" in given and "histories" not in given:
        if telemetry.settling_searches:
            raise InputError("telemetry.settling_searches needs detection histories, not an m-array. Remove it.")
        released, found, sources = _from_m_array(telemetry)
        notes = [note for use in sources for note in use.notes()]
    else:
        raise InputError("telemetry: give either histories, or releases and m_array.")
    cohorts = np.flatnonzero(released)
    if not len(cohorts):
        raise InputError("telemetry: no fish is at large before the last search, so there is nothing to fit.")
    zeros = np.zeros(len(cohorts), np.int64)
    last = first + len(released) - 1
    return Returns(
        calendar, first, last, first + cohorts, zeros, zeros, released[cohorts], zeros + 1.0, found[cohorts],
        fates=TELEMETRY_FATES, plus_group=not telemetry.censor_at_year_end, notes=tuple(notes), sources=tuple(sources),
    )  # fmt: skip


def _check_searches(searches: int, source: str) -> None:
    if not 2 <= searches <= MOST_PERIODS:
        raise InputError(f"{source}: there are {searches:,} searches. A study needs from 2 to {MOST_PERIODS}.")


def _count_column(table: Table) -> str | None:
    return next(filter(table.has, _FREQUENCY), None)


def _histories(table: Table) -> list[str]:
    columns = table.numbered_columns()
    if table.has("history") or not columns:
        return ["".join(text.split()).upper() for text in table.labels("history")]
    if list(columns) != list(range(1, len(columns) + 1)):
        raise InputError(f"{table.source}: number the columns of searches 1, 2, 3... with none left out.")
    cells = [[re.sub(r"[.,]0+$", "", text).upper() for text in table.labels(column)] for column in columns.values()]
    return ["".join(code if len(code) == 1 else "?" for code in row) for row in zip(*cells, strict=True)]


def _last_searches(
    searches: int, telemetry: Telemetry, calendar: Calendar, first: int, until: int | None
) -> np.ndarray:
    """For a release at each search, the last search to which it is followed. Both are counted from 0."""
    last_period = np.full(searches, first + searches - 2)
    if until is not None:
        last_period = np.minimum(last_period, until)
    if telemetry.censor_at_year_end:
        year = (first + np.arange(searches)) // calendar.per_year
        last_period = np.minimum(last_period, (year + 1) * calendar.per_year - 1)
    return last_period - first + 1


def _from_histories(
    table: Table, telemetry: Telemetry, calendar: Calendar, first: int, until: int | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The virtual releases, the m-array, and the number of fish that were censored while missing."""
    if table.has("fish"):
        table.refuse_duplicates("fish")
    histories = _histories(table)
    searches = telemetry.searches or max(map(len, histories))
    _check_searches(searches, table.source)

    def fault(history: str) -> str | None:
        if not re.fullmatch("[01DEC]+", history):
            return f"each search must be {_CODES}. If a spreadsheet made a number of it, format the column as text."
        if len(history) != searches:
            return (
                f"it has {len(history)} searches, not {searches}. If a spreadsheet dropped the leading zeros, format"
                " the column as text and restore them."
            )
        return next((cause for pattern, cause in _NOT_A_STORY if re.match(pattern, history)), None)

    refuse_each(
        [(row, cause) for row, history in enumerate(histories) if (cause := fault(history))],
        lambda item: f"{table.where(item[0])}, history {quoted(histories[item[0]])}: {item[1]}",
        table.source,
    )
    count = _count_column(table)
    numbers = numbers_of_fish(table, count) if count else np.ones(len(table))
    released, found = np.zeros(searches - 1), np.zeros((searches - 1, searches - 1, 2))
    followed_to, censored_unseen = _last_searches(searches, telemetry, calendar, first, until), 0.0
    for history, number in zip(histories, numbers, strict=True):
        settled = history.index("1") + telemetry.settling_searches
        contacts = [(search, code) for search, code in enumerate(history) if code != "0" and search >= settled]
        for (search, code), (later, outcome) in pairwise([*contacts, (searches, "0")]):
            if code != "1" or search == searches - 1:
                continue
            # A fish known to have left while it was followed is kept out of the release at its last live contact.
            if outcome in "EC" and later <= followed_to[search]:
                if outcome == "C" and later > search + 1:
                    censored_unseen += number
                continue
            released[search] += number
            if outcome in "1D":
                found[search, later - 1, int(outcome == "D")] += number
    return released, found, censored_unseen


def _from_m_array(telemetry: Telemetry) -> tuple[np.ndarray, np.ndarray, list[TableUse]]:
    aliases = {"release_search": ("search",), "released": ("n_released",)}
    releases = open_table(telemetry.releases, "releases", aliases, ["never_found"])
    releases.refuse_duplicates("release_search")
    search, numbers = whole_numbers(releases, "release_search", 1, MOST_PERIODS), numbers_of_fish(releases, "released")
    start = end = n = state = np.zeros(0, np.int64)
    table, sources = releases, [table_use("releases", releases, [*aliases, "never_found"])]
    if telemetry.m_array is not None:
        table = open_table(telemetry.m_array, "m_array", {"next_found_search": ("found_search",)}, ["release_search"])
        cells = ["next_found_search", "n"] if table.has("next_found_search") else table.numbered_columns().values()
        sources.append(table_use("m_array", table, ["release_search", "state", *cells]))
        table, start, end, state, n = _m_array_cells(table)
    searches = telemetry.searches or int(max(search.max() + 1, end.max(initial=0)))
    _check_searches(searches, table.source)
    for source, late in ((releases, search >= searches), (table, end > searches)):
        refuse_each(
            np.flatnonzero(late).tolist(),
            lambda row, source=source: (  # type: ignore[misc]
                f"{source.where(row)}: this does not fit in {searches} searches. Correct it or telemetry.searches."
            ),
            source.source,
        )
    released, found = np.zeros(searches - 1), np.zeros((searches - 1, searches - 1, 2))
    released[search - 1] = numbers
    np.add.at(found, (start - 1, end - 2, state), n)
    totals = found.sum(axis=(1, 2))
    refuse_each(
        [int(np.flatnonzero(start == cohort + 1)[-1]) for cohort in np.flatnonzero(totals > released)],
        lambda row: (
            f"{table.where(row)}: {totals[start[row] - 1]:.0f} fish are found from search {start[row]}, but"
            f" {releases.source} has only {released[start[row] - 1]:.0f} released then. Correct the counts."
        ),
        table.source,
    )
    if releases.has("never_found") and telemetry.m_array is not None:
        stated, left = numbers_of_fish(releases, "never_found"), (released - totals)[search - 1]
        refuse_each(
            np.flatnonzero(stated != left).tolist(),
            lambda row: (
                f"{releases.where(row)}: never_found is {stated[row]}, but {table.source} leaves"
                f" {left[row]:.0f} of this release unfound. Correct one of them."
            ),
            releases.source,
        )
    return released, found, sources


def _m_array_cells(table: Table) -> tuple[Table, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    if not table.has("next_found_search"):
        table = table.melt("next_found_search", "n")
    table = without_fillers(table, table.integers("next_found_search") <= table.integers("release_search"))
    table.refuse_duplicates("release_search", "next_found_search", "state")
    start, end = (whole_numbers(table, name, 1, MOST_PERIODS) for name in ("release_search", "next_found_search"))
    states, n = [normalise(text) for text in table.labels("state")], numbers_of_fish(table, "n")
    refuse_each(
        [row for row, text in enumerate(states) if text not in TELEMETRY_FATES],
        lambda row: f'{table.where(row)}: the state is {quoted(states[row])}. Write "alive" or "dead".',
        table.source,
    )
    refuse_each(
        np.flatnonzero((end <= start) & (n > 0)).tolist(),
        lambda row: (
            f"{table.where(row)}: found at search {end[row]}, which is not after the release at search"
            f" {start[row]}. Correct the searches."
        ),
        table.source,
    )
    kept = end > start
    state = np.array([TELEMETRY_FATES.index(text) for text in states])
    return table.take(kept), start[kept], end[kept], state[kept], n[kept]
