"""Opening the table that a setting names, and what its reader needs to know about the stock around it."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, TypeVar

from sca.tables import InputError, Table, as_table, did_you_mean, match_name

# These say where numbers are found. They are spent in the reading, and are no part of the stock that results.
SOURCE_KEYS = ("table", "sheet", "column")
# They mark the header under any titles.
_HEADERS = ("year", "age", "value", "cv", "sample_size", "first_year")

Result = TypeVar("Result")


class OpenedFile(str):
    """A file's name, with the tables that were read from it. An edit uses these, though the file may have changed."""

    sheets: dict[str | None, Table]


class CarriedOver(str):
    """A sheet or a column that was named for another table. It applies to the new table only if that has it."""


class Memo:
    """What was made of each table, so that an edit reads again only what it has changed."""

    def __init__(self, earlier: "Memo | None" = None) -> None:
        self._earlier = earlier._results if earlier else {}
        self._results: dict[Hashable, tuple[Table, Any]] = {}

    def recall(self, table: Table, question: Hashable, answer: Callable[[], Result]) -> Result:
        # Each entry holds its table, so no other table can take the same id.
        key = (id(table), question)
        if key not in self._results:
            self._results[key] = self._earlier.get(key) or (table, answer())
        return self._results[key][1]

    def __reduce__(self) -> tuple[Any, ...]:
        """The ids mean nothing in another process, so a copy starts empty."""
        return Memo, ()


@dataclass(frozen=True)
class Reading:
    """What validators need to know about the stock around them, and the record of what they read."""

    source: str
    folder: Path
    years: range
    ages: range
    oldest_age: int
    names: Mapping[str, tuple[str, ...]]  # of the fleets, under "fleet", and of the indices, under "index"
    ignored: tuple[str, ...] = ()
    owner: tuple[str, str] | None = None  # "fleet" or "index", and its name
    age: int | None = None  # of the series of tag F being read
    tagged_fleets: tuple[str, ...] | None = None  # whose F that series sums
    memo: Memo = field(default_factory=Memo)
    files: dict[tuple[str, str | None], Table | InputError] = field(default_factory=dict)  # by name and sheet
    # By the id of a DataFrame or a list that was given: that object, and the labelled form in which it is kept.
    labelled: dict[int, tuple[Any, Any]] = field(default_factory=dict)
    # By the id of the numbers that were read: those numbers, and the cells that they came from.
    origins: dict[int, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def known_names(self) -> tuple[str, ...]:
        return (*self.names["fleet"], *self.names["index"], *self.ignored)


_READING: ContextVar[Reading] = ContextVar("reading")


def current() -> Reading:
    return _READING.get()


@contextmanager
def reading(context: Reading | None = None, **changes: Any) -> Iterator[None]:
    token = _READING.set(replace(context or current(), **changes))
    try:
        yield
    finally:
        _READING.reset(token)


def reading_tag_f(settings: Any) -> AbstractContextManager[None]:
    """Read the rows of one series of tag F, given its settings as they were typed."""
    stated = settings if isinstance(settings, Mapping) else {}
    age, fleets = stated.get("age"), stated.get("fleets")
    if not fleets or not isinstance(fleets, list | tuple):
        fleets = current().names["fleet"]
    return reading(age=age if isinstance(age, int) else None, tagged_fleets=tuple(map(str, fleets)))


def recall(table: Table, question: Hashable, answer: Callable[[], Result]) -> Result:
    """The answer to a question about a table, which may depend on who is reading it and on the stock's names."""
    context = current()
    reader = (context.owner, context.age, context.tagged_fleets)
    asker = (reader, context.names["fleet"], context.names["index"], context.ignored)
    return context.memo.recall(table, (question, asker), answer)


def column_key(source: Mapping[str, Any]) -> Hashable:
    """The stated column, as part of a question to `recall`."""
    return source.get("column"), isinstance(source.get("column"), CarriedOver)


def is_table(value: Any) -> bool:
    return isinstance(value, str | PurePath | Table) or hasattr(value, "to_csv")


def as_source(given: Any) -> Mapping[str, Any]:
    """A table alone, or with its sheet and column and nothing else."""
    source = given if isinstance(given, Mapping) else {"table": given}
    for key in source:
        if key not in SOURCE_KEYS:
            raise InputError(f'there is no setting "{key}".{did_you_mean(str(key), SOURCE_KEYS)}')
    return source


def open_table(source: Mapping[str, Any], name: str, expect: Sequence[str] = ()) -> Table:
    """The table under the key "table": a path from the stock's folder, a DataFrame or a Series."""
    given, sheet = source.get("table"), source.get("sheet")
    if not is_table(given):
        raise InputError('name the file that holds these data, as in table = "data.csv".')
    for key in ("sheet", "column"):
        if not isinstance(source.get(key), str | None):
            raise InputError(f"{key} must be text in quotes.")
    if isinstance(given, Table):
        return given
    if not isinstance(given, str | PurePath):
        labelled = current().labelled
        if id(given) not in labelled:
            labelled[id(given)] = (given, as_table(_with_labels(given), f"the {name} table"))
        return labelled[id(given)][1]
    try:
        return _open_file(given, sheet, expect)
    except InputError:
        if not isinstance(sheet, CarriedOver):
            raise
        return _open_file(given, None, expect)


def _open_file(given: str | PurePath, sheet: str | None, expect: Sequence[str]) -> Table:
    if isinstance(given, OpenedFile) and sheet in given.sheets:
        return given.sheets[sheet]
    context, key = current(), (str(given), sheet)
    if key not in context.files:
        try:
            context.files[key] = _plain_ages(as_table(path_of(given), sheet=sheet, expect=(*_HEADERS, *expect)))
        except InputError as error:
            context.files[key] = error
    found = context.files[key]
    if isinstance(found, InputError):
        raise found
    return found


def path_of(file: str | PurePath) -> Path:
    return current().folder / str(file).replace("\\", "/")


def _plain_ages(table: Table) -> Table:
    """A sheet formatted for exponents writes its header's ages that way too."""
    numbers = {header: float(header) for header in table.headers if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?\d", header)}
    ages = {str(int(number)): header for header, number in numbers.items() if number.is_integer()}
    return table.rename(ages) if ages and len(ages) == len(numbers) else table


def _with_labels(frame: Any) -> Any:
    """An unnamed index of years or ages is data, not row numbers."""
    frame = frame.to_frame("value") if frame.ndim == 1 else frame
    index = frame.index
    if index.names != [None] or index.dtype.kind not in "iu" or any(match_name(str(c), ("year", "age")) for c in frame):
        return frame
    context = current()
    labels = set(index.tolist())
    is_years, is_ages = labels <= set(context.years), labels == set(range(context.ages[0], max(labels, default=0) + 1))
    is_years = is_years or (not is_ages and bool(labels & set(context.years)) and 0 not in labels)
    return frame.rename_axis("year" if is_years else "age") if is_years != is_ages and len(labels) > 1 else frame
