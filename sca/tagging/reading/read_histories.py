"""Read telemetry's detection histories, and sum them up into virtual releases and an m-array.

A history has a code for each search. Each time a fish is found alive it is released anew, "virtually", and the m-array
counts at which search those fish are next found, alive or dead. Searches are counted from 0 in this file.
"""

import re
from itertools import pairwise

import numpy as np

from sca.tables import InputError, Table
from sca.tables.errors import refuse_each
from sca.tables.names import quoted
from sca.tagging.data.columns import numbers_of_fish, open_table, table_use
from sca.tagging.data.periods import Calendar
from sca.tagging.data.returns import TELEMETRY_FATES
from sca.tagging.data.settings import Telemetry
from sca.tagging.reading.read_m_array import MArray, check_searches, empty_m_array

ALIVE, NOT_FOUND, DEAD, EMIGRATED, CENSORED = "1", "0", "D", "E", "C"
_FATE_OF_CODE = {ALIVE: TELEMETRY_FATES.index("alive"), DEAD: TELEMETRY_FATES.index("dead")}
_CODES = "1 (released or found alive), 0 (not found), D (found dead), E (emigrated) or C (censored)"
_COUNT_COLUMNS = ("n", "freq", "frequency", "count")
# The beginnings of histories that no fish can have, each with its message.
_IMPOSSIBLE = (
    (r"0*$", "the fish is never released. Mark its release with 1, or remove the row."),
    (r"(0*|.*[EC]0*)D", "the fish is found dead while not in the study. Mark its release, or its return, with 1."),
    (r"0*[EC]", "the fish leaves before it is released. Mark its release with 1."),
    (r".*D.*[1EC]", "the fish is seen again after it was found dead. Correct the history."),
)


def read_histories(telemetry: Telemetry, calendar: Calendar, first: int, until: int | None) -> MArray:
    """Read telemetry.histories. The first search opens the period `first`, and `until` is the last that is fitted."""
    table = open_table(telemetry.histories, "histories", {"fish": ("tag", "id"), "history": ("ch",)})
    if table.has("fish"):
        table.refuse_duplicates("fish")
    histories = _histories(table)
    n_searches = max(map(len, histories)) if telemetry.searches is None else telemetry.searches
    check_searches(n_searches, table.source)
    faults = [_fault(history, n_searches) for history in histories]
    refuse_each(
        [row for row, fault in enumerate(faults) if fault],
        lambda row: f"{table.where(row)}, history {quoted(histories[row])}: {faults[row]}",
        table.source,
    )

    columns = ["fish", *(["history"] if table.has("history") else table.numbered_columns().values())]
    count_column = next(filter(table.has, _COUNT_COLUMNS), None)
    if count_column is None:
        n_fish = np.ones(len(table))
        use = table_use("histories", table, columns)
        notes = use.notes('Each row counts as one fish. If one holds counts, head it "n".')
    else:
        n_fish = numbers_of_fish(table, count_column)
        use = table_use("histories", table, [*columns, count_column])
        notes = use.notes()

    followed_to = _last_searches(n_searches, telemetry, calendar, first, until)
    released, found, n_censored_while_missing = _sum_up(histories, n_fish, telemetry.settling_searches, followed_to)
    if n_censored_while_missing:
        notes.append(
            f"{table.source}: {n_censored_while_missing:,.0f} fish were already missing when they were censored (a 0"
            " before the C). Each is left out from its last contact, so its disappearance does not count. If C marks"
            " the end of a transmitter's life, F comes out too low: use time.last to end the study at the search"
            " before the first such C, or fit each batch of transmitters apart."
        )
    return MArray(released, found, [use], notes)


def _histories(table: Table) -> list[str]:
    """Each row's history as one string, from a column `history` or from a column for each search."""
    columns = table.numbered_columns()
    if table.has("history") or not columns:
        return ["".join(text.split()).upper() for text in table.labels("history")]
    if list(columns) != list(range(1, len(columns) + 1)):
        raise InputError(f"{table.source}: number the columns of searches 1, 2, 3... with none left out.")
    by_search = [map(_code, table.labels(column)) for column in columns.values()]
    return ["".join(codes) for codes in zip(*by_search, strict=True)]


def _code(cell: str) -> str:
    """One character for one cell. A spreadsheet's 1.0 is 1, and anything longer becomes a ?, which is then refused."""
    code = re.sub(r"[.,]0+$", "", cell).upper()
    return code if len(code) == 1 else "?"


def _fault(history: str, n_searches: int) -> str | None:
    """What is wrong with a history and how to mend it, or None."""
    if not re.fullmatch("[01DEC]+", history):
        return f"each search must be {_CODES}. If a spreadsheet made a number of it, format the column as text."
    if len(history) != n_searches:
        return (
            f"it has {len(history)} searches, not {n_searches}. If a spreadsheet dropped the leading zeros, format"
            " the column as text and restore them."
        )
    for pattern, message in _IMPOSSIBLE:
        if re.match(pattern, history):
            return message
    return None


def _last_searches(
    n_searches: int, telemetry: Telemetry, calendar: Calendar, first: int, until: int | None
) -> np.ndarray:
    """For a release at each search, the last search to which it is followed. Both are counted from 0."""
    last_period = np.full(n_searches, first + n_searches - 2)
    if until is not None:
        last_period = np.minimum(last_period, until)
    if telemetry.censor_at_year_end:
        year = (first + np.arange(n_searches)) // calendar.per_year
        last_period = np.minimum(last_period, (year + 1) * calendar.per_year - 1)
    return last_period - first + 1


def _sum_up(
    histories: list[str], n_fish: np.ndarray, settling_searches: int, followed_to: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The virtual releases, the m-array, and the number of fish that were censored while missing."""
    n_searches = len(followed_to)
    released, found = empty_m_array(n_searches)
    n_censored_while_missing = 0.0
    for history, number in zip(histories, n_fish, strict=True):
        settled = history.index(ALIVE) + settling_searches
        contacts = [(search, code) for search, code in enumerate(history) if code != NOT_FOUND and search >= settled]
        contacts.append((n_searches, NOT_FOUND))  # after its last contact, a fish is never found
        for (search, code), (next_search, outcome) in pairwise(contacts):
            if code != ALIVE or search == n_searches - 1:
                continue
            # A fish known to have left while it was followed is kept out of the release at its last live contact.
            if outcome in (EMIGRATED, CENSORED) and next_search <= followed_to[search]:
                if outcome == CENSORED and next_search > search + 1:
                    n_censored_while_missing += number
                continue
            released[search] += number
            if outcome in _FATE_OF_CODE:
                found[search, next_search - 1, _FATE_OF_CODE[outcome]] += number
    return released, found, n_censored_while_missing
