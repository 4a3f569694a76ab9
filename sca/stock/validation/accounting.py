"""Every cell of a stock's tables is used once, shared on purpose, or reported as unread.

A series that reads another's numbers can still fit well, so nothing later would reveal the mistake.
"""

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations

from sca.stock.documents.shorthands import ROLES
from sca.stock.reading import headers
from sca.stock.reading.context import current
from sca.stock.reading.origins import Origin, Use
from sca.stock.validation.unread_cells import distinct_labels, is_ignored, listed, unread_columns, unread_notices
from sca.tables import Problems, match_name
from sca.tables.errors import MAX_LISTED
from sca.tables.names import quoted

# A fleet may be called "catch", and an index "survey", but files are called so for another reason.
_WORDS_FOR_DATA = ("catch", "landings", "discards", "fleet", "fishery", "index", "survey")


def account_for(uses: Sequence[Use], earlier: Sequence[Use] = ()) -> list[str]:
    """Refuse a series that reads another's cells, and return notices of whatever is doubtful or unread.

    `earlier` holds what the stock read before it was edited. Cells that an edit has let go are not reported as unread.
    """
    problems, read_before = Problems(), _by_table(earlier)
    notices: list[str] = []
    for table_key, readers in _by_table(uses).items():
        for use in readers:
            notices += use.origin.notes
            if use.is_observed and (problem := _borrowed_cv(use, readers)):
                problems.add(problem)
            notices += _lacks_own_column(use)
            notices += _named_for_another(use)
        for first, second in combinations(readers, 2):
            if _read_same_cells(first.origin, second.origin):
                _judge_sharing(first, second, readers, problems, notices)
        # The results of an earlier assessment are picked out of a printed table, which is bound to hold more.
        if any(use.place[0] != "analyses" for use in readers):
            notices += unread_notices(readers[0].origin.table, [*readers, *read_before.get(table_key, ())])
    problems.raise_any()
    return list(dict.fromkeys(notices))


def _by_table(uses: Iterable[Use]) -> dict[Hashable, list[Use]]:
    groups = defaultdict(list)
    for use in uses:
        groups[use.origin.table_key].append(use)
    return groups


def _read_same_cells(first: Origin, second: Origin) -> bool:
    return not set(first.values).isdisjoint(second.values) and first.shares_rows_with(second)


def _judge_sharing(first: Use, second: Use, readers: list[Use], problems: Problems, notices: list[str]) -> None:
    """Two settings read the same cells. That is a problem or a notice, by how likely it is to be meant."""
    origin = first.origin
    if origin.is_shared or second.origin.is_shared:
        return
    finding = f"{first.setting} and {second.setting} both read {origin.describe_columns()} of {origin.table.source}"
    both_name_the_column = origin.column_is_stated and second.origin.column_is_stated
    if not (first.is_observed and second.is_observed):
        if _quantity(first) != _quantity(second) and not both_name_the_column:
            notices.append(f'{finding}. If that is a mistake, give each its own, with column = "...".')
        return
    spare = unread_columns(origin.table, [use.origin for use in readers])
    # To hand two series one DataFrame, which holds nothing else, is as plain as to name one column for both.
    share_a_whole_frame = origin.file is None and not spare
    if both_name_the_column or share_a_whole_frame:
        notices.append(f"{finding}, so these data count twice. If that is meant, add shared = true to one of them.")
        return
    cure = 'Give each its own rows, under a column "fleet" or "index"'
    if len(origin.values) == 1:
        cure += f", or its own column, as in column = {quoted(spare[0] if spare else '...')}"
    problems.add(
        f"{current().source}: {finding}, so they would be fitted to the same numbers. {cure}."
        " If they are meant to share them, add shared = true beside the table."
    )


def _quantity(use: Use) -> str:
    """Known values of one quantity may well be the same, as the weights of a fleet and of the stock are."""
    setting = use.place[-1]
    if setting.endswith("weight"):
        return "weight"
    return "spawning_time" if setting == "f_before_spawning" else setting


def _lacks_own_column(use: Use) -> Iterator[str]:
    """A notice if it fell back on a header such as "Catch", perhaps a total, where other fleets have a column each."""
    origin, role = use.origin, ROLES.get(use.place[0])
    if role is None or origin.column_is_stated or origin.name_column or len(origin.values) > 1:
        return
    names = current().names[role]
    if match_name(origin.values[0], names) is None and any(
        match_name(header, names) for header in origin.table.headers
    ):
        yield (
            f"{use.setting} has no column of its own name in {origin.table.source}, as others have, so it reads"
            f' {origin.describe_columns()}. To confirm or correct that, give column = "...".'
        )


def _named_for_another(use: Use) -> Iterator[str]:
    """Notices of a column, a file or rows that bear the name of a fleet or index other than their reader."""
    if use.origin.is_shared:
        return
    if use.place[0] == "biology":
        yield from _rows_of_a_sampler(use)
    elif use.place[0] in ROLES and use.is_observed:
        yield from _column_or_file_of_another(use)


def _rows_of_a_sampler(use: Use) -> Iterator[str]:
    table = use.origin.table
    for column in filter(table.has, ("fleet", "survey")):
        header = headers.header_of(table, column)
        if not is_ignored(header):
            yield (
                f"{use.setting} applies to the whole stock, but reads rows of {table.source} that are marked as those"
                f" of {listed(distinct_labels(table, column))}. If that is meant, list the column {quoted(header)}"
                " under ignore."
            )


def _column_or_file_of_another(use: Use) -> Iterator[str]:
    origin, (group, owner) = use.origin, use.place[:2]
    names = current().names[ROLES[group]]
    cure = "If that is meant, add shared = true beside the table."
    named_for = match_name(origin.values[0], names) if len(origin.values) == 1 else None
    if named_for:
        if named_for != owner:
            yield (
                f"{use.setting} reads {origin.describe_columns()} of {origin.table.source}, named for {named_for}."
                f" {cure}"
            )
    elif origin.file and not origin.name_column:
        file_name = _spaced_words(os.path.basename(origin.file))
        in_file_name = [
            name for name in names if _spaced_words(name) in file_name and not match_name(name, _WORDS_FOR_DATA)
        ]
        if in_file_name and headers.letters(owner) not in headers.letters(file_name):
            yield f"{use.setting} reads {origin.table.source}, a file that is named for {in_file_name[0]}. {cure}"


def _spaced_words(name: str) -> str:
    """With a space on each side of every word, so that " net " is found in " gill net csv " but not in " nets "."""
    words = re.findall(r"[^\W_]+", name.casefold())
    return f" {' '.join(words)} "


def _borrowed_cv(use: Use, readers: list[Use]) -> str | None:
    """In a table with a column for each of several series, a plain "cv" must clearly be this one's, or everyone's."""
    origin = use.origin
    values, cv, all_headers = origin.values[0], origin.precision, origin.table.headers
    if cv is None or len(origin.values) > 1 or origin.is_shared or not headers.measures_error(cv):
        return None
    if headers.is_named_for(cv, values, ["cv"]):
        return None
    others = _columns_of_other_series(use, readers) - {values, cv, *origin.labels}
    if not others:
        return None

    series = [header for header in all_headers if header == values or header in others]
    # A column of errors stands to the right of the values that it describes.
    before_cv = [header for header in series if all_headers.index(header) < all_headers.index(cv)]
    neighbour = before_cv[-1] if before_cv else None
    named_for = [header for header in others if headers.is_named_for(cv, header, ["cv"])]
    if neighbour == values and not named_for:
        return None
    # An unread column of errors, which belongs to no other series, may be the one that was meant.
    unread_errors = [
        header
        for header in unread_columns(origin.table, [reader.origin for reader in readers])
        if headers.measures_error(header)
        and not any(headers.is_named_for(header, other, headers.ERROR_WORDS) for other in others)
    ]
    stands_between_series = neighbour is not None and neighbour != series[-1]
    if not (named_for or stands_between_series or unread_errors):
        return None

    if named_for:
        likely_owner = named_for[0]
    elif neighbour is not None:
        likely_owner = neighbour
    else:
        likely_owner = min(others)
    doubt = f"that may be the CV of {quoted(likely_owner)}"
    if unread_errors:
        doubt += f", and nothing reads {', '.join(map(quoted, unread_errors[:MAX_LISTED]))}"
    return (
        f"{current().source}, {use.setting}: this would take its CVs from column {quoted(cv)} of {origin.table.source},"
        f" but {doubt}. Head its own CVs {quoted(f'{values}_cv')}. If that one column is meant for both, add"
        " shared = true beside the table."
    )


def _columns_of_other_series(use: Use, readers: list[Use]) -> set[str]:
    """The columns that series read from the same rows, and those named for other fleets and indices."""
    origin = use.origin
    columns: set[str] = set()
    for reader in readers:
        if reader.is_observed and origin.shares_rows_with(reader.origin):
            columns.update(reader.origin.values)
    owner = use.place[1] if len(use.place) > 1 else None  # data on the whole stock have no owner
    if owner is not None and match_name(origin.values[0], [owner]):
        known_names = current().known_names
        columns.update(
            header for header in origin.table.headers if match_name(header, known_names) not in (None, owner)
        )
    return columns
