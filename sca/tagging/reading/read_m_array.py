"""Read telemetry that is already summed up: virtual releases, and the m-array of when those fish were next found.

Searches are counted from 1 in the tables. Search s opens interval s - 1 of the arrays, and closes interval s - 2.
"""

from typing import NamedTuple

import numpy as np

from sca.tables import InputError, Table
from sca.tables.errors import refuse_each
from sca.tables.names import normalise, quoted
from sca.tagging.data.columns import TableUse, numbers_of_fish, open_table, table_use, without_fillers
from sca.tagging.data.periods import MOST_PERIODS, whole_numbers
from sca.tagging.data.returns import TELEMETRY_FATES
from sca.tagging.data.settings import Telemetry


class MArray(NamedTuple):
    """Telemetry summed up, with the account of the tables that it came from."""

    released: np.ndarray  # by the interval that the release opens
    found: np.ndarray  # by that interval, the interval at whose end the fish were next found, and their state
    sources: list[TableUse]
    notes: list[str]


class _Relocations(NamedTuple):
    """The cells of an m-array, with an entry in each array for each row of `table`."""

    table: Table
    release_search: np.ndarray
    found_search: np.ndarray
    state: np.ndarray  # the position in TELEMETRY_FATES
    n: np.ndarray


def check_searches(n_searches: int, source: str) -> None:
    """Refuse too few searches to make an interval, or too many to fit."""
    if not 2 <= n_searches <= MOST_PERIODS:
        raise InputError(f"{source}: there are {n_searches:,} searches. A study needs from 2 to {MOST_PERIODS}.")


def empty_m_array(n_searches: int) -> tuple[np.ndarray, np.ndarray]:
    """Zeros for `MArray.released` and `MArray.found`."""
    n_intervals = n_searches - 1
    return np.zeros(n_intervals), np.zeros((n_intervals, n_intervals, len(TELEMETRY_FATES)))


def read_m_array(telemetry: Telemetry) -> MArray:
    """Read telemetry.releases and telemetry.m_array. A design to simulate from has only the first."""
    aliases = {"release_search": ("search",), "released": ("n_released",)}
    releases = open_table(telemetry.releases, "releases", aliases, ["never_found"])
    releases.refuse_duplicates("release_search")
    search = whole_numbers(releases, "release_search", 1, MOST_PERIODS)
    n_released = numbers_of_fish(releases, "released")
    sources = [table_use("releases", releases, [*aliases, "never_found"])]
    if telemetry.m_array is None:
        none = np.zeros(0, np.int64)
        cells = _Relocations(releases, none, none, none, none)
    else:
        table = open_table(telemetry.m_array, "m_array", {"next_found_search": ("found_search",)}, ["release_search"])
        columns = ["next_found_search", "n"] if table.has("next_found_search") else table.numbered_columns().values()
        sources.append(table_use("m_array", table, ["release_search", "state", *columns]))
        cells = _read_relocations(table)

    n_searches = telemetry.searches
    if n_searches is None:
        n_searches = int(max(search.max() + 1, cells.found_search.max(initial=0)))
    check_searches(n_searches, cells.table.source)
    _refuse_late_rows(releases, search >= n_searches, n_searches)
    _refuse_late_rows(cells.table, cells.found_search > n_searches, n_searches)

    released, found = empty_m_array(n_searches)
    released[search - 1] = n_released
    np.add.at(found, (cells.release_search - 1, cells.found_search - 2, cells.state), cells.n)
    n_found = found.sum(axis=(1, 2))
    _refuse_more_found_than_released(cells, n_found, released, releases.source)
    if releases.has("never_found") and telemetry.m_array is not None:
        _check_never_found(releases, (released - n_found)[search - 1], cells.table.source)
    return MArray(released, found, sources, [note for use in sources for note in use.notes()])


def _read_relocations(table: Table) -> _Relocations:
    if not table.has("next_found_search"):
        table = table.melt("next_found_search", "n")
    table = without_fillers(table, table.integers("next_found_search") <= table.integers("release_search"))
    table.refuse_duplicates("release_search", "next_found_search", "state")
    release_search = whole_numbers(table, "release_search", 1, MOST_PERIODS)
    found_search = whole_numbers(table, "next_found_search", 1, MOST_PERIODS)
    states = [normalise(text) for text in table.labels("state")]
    n = numbers_of_fish(table, "n")
    refuse_each(
        [row for row, text in enumerate(states) if text not in TELEMETRY_FATES],
        lambda row: f'{table.where(row)}: the state is {quoted(states[row])}. Write "alive" or "dead".',
        table.source,
    )
    possible = found_search > release_search
    refuse_each(
        np.flatnonzero(~possible & (n > 0)).tolist(),
        lambda row: (
            f"{table.where(row)}: found at search {found_search[row]}, which is not after the release at search"
            f" {release_search[row]}. Correct the searches."
        ),
        table.source,
    )
    state = np.array([TELEMETRY_FATES.index(text) for text in states])
    return _Relocations(
        table.take(possible), release_search[possible], found_search[possible], state[possible], n[possible]
    )


def _refuse_late_rows(table: Table, late: np.ndarray, n_searches: int) -> None:
    refuse_each(
        np.flatnonzero(late).tolist(),
        lambda row: (
            f"{table.where(row)}: this does not fit in {n_searches} searches. Correct it or telemetry.searches."
        ),
        table.source,
    )


def _refuse_more_found_than_released(
    cells: _Relocations, n_found: np.ndarray, n_released: np.ndarray, releases_source: str
) -> None:
    def message(search: int) -> str:
        last_row = int(np.flatnonzero(cells.release_search == search)[-1])
        return (
            f"{cells.table.where(last_row)}: {n_found[search - 1]:.0f} fish are found from search {search}, but"
            f" {releases_source} has only {n_released[search - 1]:.0f} released then. Correct the counts."
        )

    searches = np.flatnonzero(n_found > n_released) + 1
    refuse_each(searches.tolist(), message, cells.table.source)


def _check_never_found(releases: Table, n_unfound: np.ndarray, m_array_source: str) -> None:
    """The optional column never_found must agree with what the m-array leaves of each release."""
    stated = numbers_of_fish(releases, "never_found")
    refuse_each(
        np.flatnonzero(stated != n_unfound).tolist(),
        lambda row: (
            f"{releases.where(row)}: never_found is {stated[row]}, but {m_array_source} leaves"
            f" {n_unfound[row]:.0f} of this release unfound. Correct one of them."
        ),
        releases.source,
    )
