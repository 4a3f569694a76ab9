"""Every cell of a stock's tables is used once, shared on purpose, or reported as unread."""

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from sca.stock.documents.plain_settings import OBSERVED
from sca.stock.documents.shorthands import ROLES
from sca.stock.reading import columns, sources
from sca.stock.reading.origins import Origin, Use
from sca.stock.settings.observed import AtAge
from sca.stock.stock import Stock
from sca.tables import Problems, Table, match_name
from sca.tables.cells import is_number
from sca.tables.errors import MAX_LISTED
from sca.tables.names import quoted

_WORDS_FOR_DATA = ("catch", "landings", "discards", "fleet", "fishery", "index", "survey")


def account_for(uses: Sequence[Use], earlier: Sequence[Use] = ()) -> list[str]:
    """Refuse a series that reads another's cells, and return notices of whatever nothing read.

    `earlier` holds what the stock read before it was edited. Cells that an edit has let go are not reported as unread.
    """
    problems, read_before = Problems(), _by_table(earlier)
    notices: list[str] = []
    for key, readers in _by_table(uses).items():
        table = readers[0].origin.table
        for use in readers:
            notices += use.origin.notes
            if use.is_observed and (problem := _borrowed_cv(use, readers)):
                problems.add(problem)
            if _lacks_own_column(use):
                notices.append(
                    f"{use.setting} has no column of its own name in {table.source}, as others have, so it reads"
                    f' {use.origin.describe_columns()}. To confirm or correct that, give column = "...".'
                )
            notices += _named_for_another(use)
        for first, second in combinations(readers, 2):
            if _read_same_cells(first.origin, second.origin):
                _judge_sharing(first, second, readers, problems, notices)
        # The results of an earlier assessment are picked out of a printed table, which is bound to hold more.
        if any(use.place[0] != "analyses" for use in readers):
            notices += _unread_notices(table, [*readers, *read_before.get(key, ())])
    problems.raise_any()
    return list(dict.fromkeys(notices))


def idle_ignores(ignored: Iterable[str], in_model: Sequence[str], uses: Sequence[Use]) -> Iterator[str]:
    """Notices of the names under `ignore` that leave nothing out."""
    tables = {use.origin.table_key: use.origin.table for use in uses}.values()
    for name in ignored:
        if match_name(name, in_model):
            yield (
                f"ignore has no effect on {quoted(name)}, which is in the model. To leave it out, remove its section,"
                " or give --without."
            )
        elif use := _reads_despite_ignore(name, uses):
            yield (
                f"ignore has no effect on the column {quoted(name)} of {use.origin.table.source}, which {use.setting}"
                " reads. If that is the wrong column, name the right one beside the table, or rename this one."
            )
        elif not (os.path.exists(sources.path_of(name)) or any(_mentions(table, name) for table in tables)):
            yield f"ignore has no effect on {quoted(name)}, which no table holds and which is no file in the folder."


def _reads_despite_ignore(name: str, uses: Sequence[Use]) -> Use | None:
    """A setting that finds this column by itself, unless the name is listed for a table in which nothing reads it."""
    readers = [use for use in uses if match_name(name, filter(None, (*use.origin.values, use.origin.precision)))]
    read_in = {use.origin.table_key for use in readers}
    if any(use.origin.table.has(name) and use.origin.table_key not in read_in for use in uses):
        return None
    return next(
        (use for use in readers if not (use.origin.column_is_stated and match_name(name, use.origin.values))), None
    )


def possible_plus_groups(stock: Stock, uses: Sequence[Use]) -> Iterator[str]:
    """Notices of years whose numbers at age stop short, so that their last value may hold all older fish too."""
    from_tables = {use.place for use in uses}
    for component, kind, owner, series in stock.observed():
        (group, key), table = OBSERVED[kind], series.table
        if not isinstance(series, AtAge) or table.ages is None or (group, owner, key) not in from_tables:
            continue
        sampler = getattr(stock, group)[owner]
        first, last = sampler.ages or stock.ages
        last_single_age = last - 1 if stock.ages_seen(sampler)[-1] == stock.ages[1] else last
        oldest = np.where(np.isnan(table.values), -1, table.ages).max(axis=1)
        rows = np.flatnonzero((oldest >= first) & (oldest <= last_single_age) & (oldest < table.ages[-1]))
        if len(rows):
            others = f" (and in {len(rows) - 1} more years)" if len(rows) > 1 else ""
            yield (
                f"{table.where(rows[0])}: {component} has no value past age {oldest[rows[0]]} in {table.years[rows[0]]}"
                f"{others}. The last value is fitted as one age. If it holds all older fish too, empty it, or pool"
                f" every year alike with ages = [{first}, {oldest[rows].min()}] and plus_group = true."
            )


def _mentions(table: Table, name: str) -> bool:
    def answer() -> bool:
        labels = {cell for column in table.columns for cell in table._column(column) if not is_number(cell)}
        return any(match_name(str(text), [name]) for text in (*table.headers, *labels))

    return table.has(name) or sources.current().memo.recall(table, ("mentions", name), answer)


def _by_table(uses: Iterable[Use]) -> dict[Hashable, list[Use]]:
    groups = defaultdict(list)
    for use in uses:
        groups[use.origin.table_key].append(use)
    return groups


def _read_same_cells(first: Origin, second: Origin) -> bool:
    return not set(first.values).isdisjoint(second.values) and first.shares_rows_with(second)


def _judge_sharing(first: Use, second: Use, readers: list[Use], problems: Problems, notices: list[str]) -> None:
    one, other = first.origin, second.origin
    if one.is_shared or other.is_shared:
        return
    finding = f"{first.setting} and {second.setting} both read {one.describe_columns()} of {one.table.source}"
    if not (first.is_observed and second.is_observed):
        if _quantity(first) != _quantity(second) and not (one.column_is_stated and other.column_is_stated):
            notices.append(f'{finding}. If that is a mistake, give each its own, with column = "...".')
        return
    spare = _unread_columns(one.table, [use.origin for use in readers])
    # To hand two series one DataFrame, which holds nothing else, is as plain as to name one column for both.
    if (one.column_is_stated and other.column_is_stated) or (one.file is None and not spare):
        notices.append(f"{finding}, so these data count twice. If that is meant, add shared = true to one of them.")
        return
    cure = 'Give each its own rows, under a column "fleet" or "index"'
    if len(one.values) == 1:
        cure += f", or its own column, as in column = {quoted(spare[0] if spare else '...')}"
    problems.add(
        f"{sources.current().source}: {finding}, so they would be fitted to the same numbers. {cure}."
        " If they are meant to share them, add shared = true beside the table."
    )


def _quantity(use: Use) -> str:
    """Known values of one quantity may well be the same, as the weights of a fleet and of the stock are."""
    setting = use.place[-1]
    if setting.endswith("weight"):
        return "weight"
    return "spawning_time" if setting == "f_before_spawning" else setting


def _lacks_own_column(use: Use) -> bool:
    """Whether it fell back on a header such as "Catch", perhaps a total, where other fleets have a column each."""
    origin, role = use.origin, ROLES.get(use.place[0])
    if role is None or origin.column_is_stated or origin.name_column or len(origin.values) > 1:
        return False
    names = sources.current().names[role]
    return match_name(origin.values[0], names) is None and any(match_name(one, names) for one in origin.table.headers)


def _named_for_another(use: Use) -> Iterator[str]:
    """A column, a file or rows that bear the name of a fleet or index other than the one that reads them."""
    origin, role, context = use.origin, ROLES.get(use.place[0]), sources.current()
    if origin.is_shared:
        return
    if role is None:
        for column in filter(origin.table.has, ("fleet", "survey")):
            header = columns.header_of(origin.table, column)
            if use.place[0] == "biology" and not _is_ignored(header):
                names = [label for label in dict.fromkeys(origin.table.labels(column, missing=True)) if label]
                yield (
                    f"{use.setting} applies to the whole stock, but reads rows of {origin.table.source} that are marked"
                    f" as those of {listed(names)}. If that is meant, list the column {quoted(header)} under ignore."
                )
        return
    if not use.is_observed:
        return
    owner, cure = use.place[1], "If that is meant, add shared = true beside the table."
    if len(origin.values) == 1 and (named := match_name(origin.values[0], context.names[role])):
        if named != owner:
            yield f"{use.setting} reads {origin.describe_columns()} of {origin.table.source}, named for {named}. {cure}"
    elif origin.file and not origin.name_column:
        file_name = f" {_words(os.path.basename(origin.file))} "
        in_name = [name for name in context.names[role] if f" {_words(name)} " in file_name]
        # A fleet may be called "catch", and an index "survey", but files are called so for another reason.
        in_name = [name for name in in_name if not match_name(name, _WORDS_FOR_DATA)]
        if in_name and columns.letters(owner) not in columns.letters(file_name):
            yield f"{use.setting} reads {origin.table.source}, a file that is named for {in_name[0]}. {cure}"


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _borrowed_cv(use: Use, readers: list[Use]) -> str | None:
    """In a table with a column for each of several series, a plain "cv" must clearly be this one's, or everyone's."""
    origin, context = use.origin, sources.current()
    own, cv, headers = origin.values[0], origin.precision, origin.table.headers
    if cv is None or len(origin.values) > 1 or origin.is_shared or not columns.measures_error(cv):
        return None
    if columns.is_named_for(cv, own, ["cv"]):
        return None
    others = {
        header
        for other in readers
        if other.is_observed and origin.shares_rows_with(other.origin)
        for header in other.origin.values
    }
    owner = use.place[1]
    if match_name(own, [owner]):
        others |= {header for header in headers if match_name(header, context.known_names) not in (None, owner)}
    others -= {own, cv, *origin.labels}
    if not others:
        return None
    series = [header for header in headers if header == own or header in others]
    # A column of errors stands to the right of the values that it describes.
    follows = [header for header in series if headers.index(header) < headers.index(cv)][-1:]
    named_for = [header for header in others if columns.is_named_for(cv, header, ["cv"])]
    if follows == [own] and not named_for:
        return None
    rivals = [
        header
        for header in _unread_columns(origin.table, [other.origin for other in readers])
        if columns.measures_error(header)
        and not any(columns.is_named_for(header, other, columns.ERROR_WORDS) for other in others)
    ]
    between_series = follows and follows[0] != series[-1]
    if not (named_for or between_series or rivals):
        return None
    doubt = f"that may be the CV of {quoted((named_for or follows or sorted(others))[0])}"
    if rivals:
        doubt += f", and nothing reads {', '.join(map(quoted, rivals[:MAX_LISTED]))}"
    return (
        f"{context.source}, {use.setting}: this would take its CVs from column {quoted(cv)} of {origin.table.source},"
        f" but {doubt}. Head its own CVs {quoted(f'{own}_cv')}. If that one column is meant for both, add"
        " shared = true beside the table."
    )


def _unread_columns(table: Table, origins: Sequence[Origin]) -> list[str]:
    """Columns of numbers that nothing read, and that the stock does not list under `ignore`."""
    context = sources.current()
    read = {header for origin in origins for header in (*origin.values, *origin.labels, origin.precision)}
    unread = [header for header in table.headers if header not in read and not _is_ignored(header)]
    if not unread:
        return []
    numeric = context.memo.recall(table, "columns of numbers", lambda: columns.number_columns(table))
    return [header for header in unread if header in numeric and not _numbers_the_rows(table, header)]


def _is_ignored(header: str) -> bool:
    ignored = sources.current().ignored
    is_listed = match_name(header, ignored) is not None
    return is_listed or any(columns.is_named_for(header, name, columns.ERROR_WORDS) for name in ignored)


def _numbers_the_rows(table: Table, header: str) -> bool:
    """R and pandas write a first column of row numbers, with no header."""
    has_no_name = not header.strip() or table.columns[0].startswith(("_", "unnamed"))
    return header == table.headers[0] and has_no_name


def _unread_notices(table: Table, uses: Sequence[Use]) -> Iterator[str]:
    origins = [use.origin for use in uses]
    if unread := _unread_columns(table, origins):
        subject, pronoun = ("column {} is", "it") if len(unread) == 1 else ("columns {} are", "one")
        yield (
            f"{table.source}: the {subject.format(listed(unread))} not used. To use {pronoun}, give a setting"
            f' {{ table = "...", column = {quoted(unread[0])} }}. To leave {pronoun} out, write'
            f" {columns.how_to_ignore(unread[:MAX_LISTED])}."
        )
    for header, column in zip(table.headers, table.columns, strict=True):
        if match_name(header, ("unit", "units")) and not _is_ignored(header):
            units = [label for label in dict.fromkeys(table.labels(column, missing=True)) if label]
            yield (
                f"{table.source}: nothing reads the column {quoted(header)} ({listed(units)}). Units are those of the"
                " stock's settings, and nothing is converted. Check that they agree, and list the column under ignore."
            )
    read = set().union(*(origin.rows for origin in origins))
    if read.issuperset(table.rows):
        return
    unread_rows = table.take([row not in read for row in table.rows])
    reader = next((use for use in uses if use.origin.name_column), None)
    if reader and (name_column := reader.origin.name_column):
        names = dict.fromkeys(
            unread_rows.without_totals(name_column, sources.current().known_names).labels(name_column)
        )
        if unread := [name for name in names if not _is_ignored(name)]:
            yield (
                f"{table.source}: nothing reads the rows of {listed(unread)}. To use them, give this table"
                f" {_setting_like(reader, unread[0])} too."
            )
    else:
        yield f"{table.source}: nothing reads {len(unread_rows)} of its rows, from row {unread_rows.rows[0]} on."


def _setting_like(use: Use, label: str) -> str:
    """Where the fleet or index with this label would name the table that another reads."""
    for group, role in ROLES.items():
        if name := match_name(label, sources.current().names[role]):
            return f"as {'.'.join((group, name, *use.place[2:]))}" if group == use.place[0] else f"under {group}.{name}"
    return f"in the section of {label}"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
    return ", ".join(map(quoted, names[:MAX_LISTED])) + more
