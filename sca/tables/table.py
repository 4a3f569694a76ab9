"""A table as the user typed it, which hands out checked columns and knows where each cell came from."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, filterfalse, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from sca.tables.cell_values import (
    AmbiguousNumberError,
    Cell,
    as_text,
    decimal_mark,
    is_missing,
    is_number,
    refuse_spreadsheet_error,
    unguard,
)
from sca.tables.data_rows import without_units_and_totals
from sca.tables.dates import proven_orders, to_date
from sca.tables.errors import InputError, refuse_each
from sca.tables.names import did_you_mean, match_name, normalise, quoted
from sca.tables.number_format import MAX_EXACT_INTEGER, MISSING_VALUE, NumberFormat
from sca.tables.numbered_headers import column_number, is_nearly_numbered
from sca.tables.total_rows import is_total_label, totals_note, totals_proved_by_sums

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Table:
    """Named columns of cells. Build one with `read_table`, `as_table` or `Table.from_frame`.

    `notes` says what the reader left out or chose: rows of units or totals, and the sheet of a workbook.
    Whoever reads the table shows them to the user.
    """

    source: str
    headers: tuple[str, ...]  # as typed, for messages
    rows: tuple[int, ...]  # the number of each row in its file
    _cells: tuple[tuple[Cell, ...], ...]  # column by column
    _format: NumberFormat
    columns: tuple[str, ...] = ()  # the names by which code asks for columns: the headers, normalised or renamed
    notes: tuple[str, ...] = field(default=(), compare=False)
    # For a melted column, the header that each cell stood under.
    _origins: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)
    # The cells before `take`, since the other rows still settle how a column writes its dates and counts.
    _before_take: tuple[tuple[Cell, ...], ...] | None = field(default=None, compare=False)
    # The headers of the columns that were asked for. Tables taken from this one share the set.
    _read_headers: set[str] = field(default_factory=set, compare=False)

    def __post_init__(self) -> None:
        if not self.columns:
            object.__setattr__(self, "columns", tuple(map(normalise, self.headers)))
        seen: dict[str, str] = {}
        for column, header in zip(self.columns, self.headers, strict=True):
            if column in seen:
                raise InputError(
                    f"{self.source}: two columns have the same name, {quoted(seen[column])} and {quoted(header)}."
                    " Rename or remove one."
                )
            seen[column] = header

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str = "table") -> Table:
        """A DataFrame's cells. Named index levels become columns, and rows count from 1."""
        if frame.columns.nlevels > 1:
            raise InputError(f"{source}: the columns have several levels. Give each column one name.")
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        series = [(name, frame.index.get_level_values(name)) for name in levels] + list(frame.items())
        headers = tuple(as_text(name).strip() for name, _ in series)
        cells = [_series_cells(values) for _, values in series]
        columns, rows, notes = without_units_and_totals(source, headers, cells, tuple(range(1, len(frame) + 1)))
        return cls(source, headers, rows, tuple(columns), NumberFormat.of_frame(columns), notes=notes)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table {self.source}: {len(self)} rows of {', '.join(self.columns)}>"

    def where(self, index: int) -> str:
        """The place of the row at this position, for a message."""
        return f"{self.source}, row {self.rows[index]}"

    def has(self, column: str) -> bool:
        return match_name(normalise(column), self.columns) is not None

    def require(self, *columns: str) -> None:
        """Refuse the table unless it has all these columns."""
        spare = [header for header in self.headers if match_name(header, columns) is None]

        def describe(column: str) -> str:
            hint = did_you_mean(column, spare).replace("Known names", "Other columns")
            cure = "Add it, or rename the column that holds it."
            return f"{self.source}: there is no column {quoted(column)}. {cure}{hint}"

        refuse_each([column for column in columns if not self.has(column)], describe, self.source)

    def cells(self, column: str) -> tuple[Cell, ...]:
        """A column's cells as typed, unchecked. The column now counts as read."""
        position = self._position(column)
        self._read_headers.add(self.headers[position])
        return self._cells[position]

    def peek(self, header: str) -> tuple[Cell, ...]:
        """The cells under one of `headers`, unchecked. The column does not count as read."""
        return self._cells[self.headers.index(header)]

    def numbers(
        self, column: str, missing: bool = False, minimum: float | None = None, maximum: float | None = None
    ) -> np.ndarray:
        """Finite numbers within the (inclusive) limits. With `missing`, an empty cell is NaN."""
        cells = self.cells(column)
        low = -math.inf if minimum is None else minimum
        high = math.inf if maximum is None else maximum
        values = self._format.plain_numbers(cells)
        if values is not None and np.all(np.isfinite(values) & (values >= low) & (values <= high)):
            return values

        def convert(cell: Cell) -> float:
            value = self._format.number(cell)
            if math.isnan(value) and not missing:
                raise ValueError(MISSING_VALUE)
            if value < low:
                raise ValueError(f"the value is {as_text(cell)}, but must be at least {low:g}. Correct it.")
            if value > high:
                raise ValueError(f"the value is {as_text(cell)}, but must be at most {high:g}. Correct it.")
            return value

        self._refuse_mixed_marks(column)
        if high == 1:
            self._refuse_percentages(column)
        return np.array(self._convert(column, convert), dtype=float)

    def counts(self, column: str, missing: bool = False, maximum: float | None = None) -> np.ndarray:
        """Counts of things, as floats of at least 0. With `missing`, an empty cell is NaN.

        A count is whole, so "2,500" is 2500 where `numbers` would refuse it as ambiguous. A count that is plainly
        not whole, such as a raised 12.5, is returned as it is.
        """
        count_format = self._format.for_counts(self._all_rows[self._position(column)])
        return replace(self, _format=count_format).numbers(column, missing, 0, maximum)

    def integers(self, column: str, plus: bool = False) -> np.ndarray:
        """Whole numbers. With `plus`, "7+" is 7."""
        return np.array(self._convert(column, partial(self._format.integer, plus=plus)), dtype=np.int64)

    def labels(self, column: str, missing: bool = False) -> list[str]:
        """Text as typed. "NA" is a label like any other; an empty cell is refused unless `missing`."""

        def convert(cell: Cell) -> str:
            text = as_text(cell)
            refuse_spreadsheet_error(text)
            if not text and not missing:
                raise ValueError("the cell is empty. Fill it in on every row (unmerge any merged cells).")
            return unguard(text)

        return self._convert(column, convert)

    def dates(self, column: str, missing: bool = False) -> np.ndarray:
        """Calendar days; any time of day is dropped. With `missing`, an empty cell is NaT."""
        orders = proven_orders(self._all_rows[self._position(column)])

        def convert(cell: Cell) -> np.datetime64:
            refuse_spreadsheet_error(cell)
            if not is_missing(cell):
                return np.datetime64(to_date(cell, orders))
            if missing:
                return np.datetime64("NaT", "D")
            raise ValueError("the date is missing. Fill it in, or remove the row.")

        return np.array(self._convert(column, convert), dtype="datetime64[D]")

    def take(self, selection: Sequence[int] | Sequence[bool] | np.ndarray) -> Table:
        """The rows at these positions, or where this mask is true."""
        chosen = np.asarray(selection)
        positions = np.arange(len(self))[chosen].tolist() if chosen.size else []

        def pick(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(map(values.__getitem__, positions))

        return replace(
            self,
            rows=pick(self.rows),
            _cells=tuple(map(pick, self._cells)),
            _origins={column: pick(origins) for column, origins in self._origins.items()},
            _before_take=self._all_rows,
        )

    def without_totals(self, column: str, keep: Iterable[str] = ()) -> Table:
        """Leave out, with a note, the rows that a column of names calls Total, Sum or the like.

        The reader keeps such rows, since only the caller knows whether a fleet has that name. List those in `keep`.
        """
        names = list(keep)
        cells = self.cells(column)
        labels = {cell for cell in set(cells) if is_total_label(cell) and match_name(str(cell), names) is None}
        if not labels:
            return self
        total_rows = {row for row, cell in zip(self.rows, cells, strict=True) if cell in labels}
        kept = self.take([cell not in labels for cell in cells])
        return replace(kept, notes=(*self.notes, totals_note(self.source, sorted(total_rows))))

    def without_proven_totals(self) -> Table:
        """Leave out the rows named Total or the like that hold sums of the rows above, and note any that do not."""
        proved, doubtful = totals_proved_by_sums(self._cells)
        kept, notes = self, list(self.notes)
        if proved:
            kept = self.take([index not in proved for index in range(len(self))])
            notes.append(totals_note(self.source, [self.rows[index] for index in sorted(proved)]))
        for label, index in sorted(doubtful.items()):
            notes.append(
                f"{self.where(index)}: {quoted(label)} is read as a name, as its row does not hold the sums of those"
                " above. If such rows are totals or means, remove them."
            )
        return replace(kept, notes=tuple(notes))

    def afresh(self) -> Table:
        """The same table, with no column yet counted as read."""
        return replace(self, _read_headers=set())

    def unread_headers(self) -> list[str]:
        """The headers of the columns that nothing has read, from this table or from a part taken from it."""
        return [header for header in self.headers if header not in self._read_headers]

    def unread_numbers(self) -> list[str]:
        """The headers of the unread columns in which at least half of the first values are numbers."""
        headers = []
        for header, cells in zip(self.headers, self._all_rows, strict=True):
            if header in self._read_headers:
                continue
            sample = list(islice(filterfalse(is_missing, cells), 1000))
            if sample and 2 * sum(map(is_number, sample)) >= len(sample):
                headers.append(header)
        return headers

    def rename(self, names: Mapping[str, str]) -> Table:
        """Give columns new names, as {new: old}. Messages keep the header that the user typed."""
        self.require(*names.values())
        columns = list(self.columns)
        if len({self._position(old) for old in names.values()}) < len(names):
            raise InputError(
                f"{self.source}: one column is named for two purposes in {dict(names)}. Give each its own."
            )
        for new, old in names.items():
            columns[self._position(old)] = normalise(new)
        return replace(self, columns=tuple(columns))

    def refuse_duplicates(self, *columns: str) -> None:
        """Refuse rows that agree in all these columns, however each is spelled ("2001.0" is 2001)."""
        self.require(*columns)
        values = [self._convert(column, self._format.comparable) for column in columns]
        first_seen: dict[tuple[Any, ...], int] = {}
        repeats = []
        for index, key in enumerate(zip(*values, strict=True)):
            earlier = first_seen.setdefault(key, index)
            if earlier != index:
                repeats.append((index, earlier))

        def describe(repeat: tuple[int, int]) -> str:
            index, earlier = repeat
            key = ", ".join(f"{column} {quoted(as_text(self.cells(column)[index]))}" for column in columns)
            return f"{self.where(index)}: {key} repeats row {self.rows[earlier]}. Keep one row, or combine the two."

        refuse_each(repeats, describe, self.source)

    def numbered_columns(self) -> dict[int, str]:
        """The columns headed by an age or a year, in order of that number."""
        numbered: dict[int, str] = {}
        for column in self.columns:
            number = column_number(column)
            # In a normalised name, a leading underscore may stand for a minus sign.
            if number is None or column.startswith("_"):
                continue
            if number in numbered:
                raise InputError(
                    f"{self.source}: columns {quoted(numbered[number])} and {quoted(column)} both stand for {number}."
                    " Rename or remove one."
                )
            numbered[number] = column
        return dict(sorted(numbered.items()))

    def melt(self, name: str, value: str) -> Table:
        """One row for each cell of the numbered columns: the number under `name`, the cell under `value`."""
        numbered = self.numbered_columns()
        if not numbered:
            raise InputError(
                f"{self.source}: there is no column {quoted(value)}, and no column for each {name} (headed 1, 2, 3...)."
                " Add one or the other."
            )
        wide = [self._position(column) for column in numbered.values()]
        self._refuse_stray_headers(wide, name)
        kept = [position for position in range(len(self.columns)) if position not in wide]
        long = self.take(np.repeat(np.arange(len(self)), len(wide)))
        wide_rows = zip(*(self._cells[position] for position in wide), strict=True)
        values = tuple(chain.from_iterable(wide_rows))
        return replace(
            long,
            headers=(*(self.headers[position] for position in kept), name, value),
            columns=(*(self.columns[position] for position in kept), normalise(name), normalise(value)),
            _cells=(*(long._cells[position] for position in kept), tuple(numbered) * len(self), values),
            _origins={value: tuple(self.headers[position] for position in wide) * len(self)},
            _before_take=None,
        )

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame in which columns of numbers are numbers, and the rest text."""
        import pandas as pd

        data: dict[str, Any] = {}
        copy = self.afresh()  # To pass a column on is not to read it.
        for column, cells in zip(self.columns, self._cells, strict=True):
            if all(is_missing(cell) or is_number(cell) for cell in set(cells)):
                values = copy.numbers(column, missing=True)
                whole = np.all((values == np.round(values)) & (np.abs(values) < MAX_EXACT_INTEGER))
                data[column] = values.astype(np.int64) if whole else values
            else:
                data[column] = [None if text == "" else text for text in copy.labels(column, missing=True)]
        return pd.DataFrame(data)

    def _refuse_stray_headers(self, wide: list[int], name: str) -> None:
        """Refuse a mistyped age among the numbered columns, whose values would otherwise be lost in melting."""
        first, last = min(wide), max(wide)
        strays = []
        for position, header in enumerate(self.headers):
            was_renamed = self.columns[position] != normalise(header)
            if position in wide or was_renamed:
                continue
            is_among = first < position < last
            is_beside = position in (first - 1, last + 1)
            if is_among or (is_beside and is_nearly_numbered(header)):
                strays.append(header)

        def describe(header: str) -> str:
            return (
                f"{self.source}: column {quoted(header)} stands with the columns for each {name}, but"
                " is not headed by a whole number such as 3 or 7+. Correct its header, or move or remove it."
            )

        refuse_each(strays, describe, self.source)

    @property
    def _all_rows(self) -> tuple[tuple[Cell, ...], ...]:
        """The columns with every row, including those that `take` left behind."""
        return self._cells if self._before_take is None else self._before_take

    def _position(self, column: str) -> int:
        match = match_name(normalise(column), self.columns)
        if match is None:
            self.require(column)
        return self.columns.index(str(match))

    def _where_cell(self, index: int, column: str) -> str:
        header = self.headers[self._position(column)]
        if header in self._origins:
            header = self._origins[header][index]
        return f"{self.where(index)}, column {quoted(header)}"

    def _convert(self, column: str, convert: Callable[[Cell], Any]) -> list[Any]:
        """Convert each distinct cell once, and refuse those that fail by row."""
        cells = self.cells(column)
        values: dict[Cell, Any] = {}
        causes: dict[Cell, str] = {}
        for cell in set(cells):
            try:
                values[cell] = convert(cell)
            except AmbiguousNumberError as error:
                causes[cell] = f"{error} {self._format.ambiguity_cure()}"
            except (ValueError, OverflowError) as error:
                causes[cell] = str(error)
        if causes:
            faults = [index for index, cell in enumerate(cells) if cell in causes]
            if faults == [0] and self._starts_with_words_over_number(cells):
                causes[cells[0]] += " If this row holds units, remove it."
            refuse_each(faults, lambda index: f"{self._where_cell(index, column)}: {causes[cells[index]]}", self.source)
        return list(map(values.__getitem__, cells))

    def _starts_with_words_over_number(self, cells: tuple[Cell, ...]) -> bool:
        """Whether the first row of the table holds no number, though the second cell of this column is one."""
        return len(self) > 1 and is_number(cells[1]) and not any(is_number(column[0]) for column in self._cells)

    def _refuse_percentages(self, column: str) -> None:
        """Proportions that are mostly above 1, and at most 100, are percentages. One message covers them all."""
        try:
            values = self.numbers(column, missing=True)
        except InputError:
            return  # The caller lists these faults with any others.
        above = np.flatnonzero(values > 1)
        mostly_above = 2 * len(above) > (values > 0).sum()
        if mostly_above and 2 <= values[above].max() <= 100:
            others = f" (and {len(above) - 1} more are above 1)" if len(above) > 1 else ""
            raise InputError(
                f"{self._where_cell(above[0], column)}: the value is {values[above[0]]:g}{others}, but must be at most"
                " 1. These look like percentages: write 50% as 0.5."
            )

    def _refuse_mixed_marks(self, column: str) -> None:
        """Refuse a column with both decimal points and decimal commas, at the first cell of the rarer kind."""
        if self._format.decimal:
            return
        cells = self.cells(column)
        marks = [decimal_mark(cell) for cell in cells]
        if "." in marks and "," in marks:
            rare, usual = (marks.index(mark) for mark in sorted(",.", key=marks.count))
            raise InputError(
                f"{self._where_cell(rare, column)}: {quoted(cells[rare])} has a different decimal mark from"
                f" {quoted(cells[usual])} in row {self.rows[usual]}. Use one decimal mark throughout."
            )


def _series_cells(values: pd.Series | pd.Index) -> tuple[Cell, ...]:
    pairs = zip(values.tolist(), values.isna(), strict=True)
    return tuple("" if is_gap else _frame_cell(value) for value, is_gap in pairs)


def _frame_cell(value: Any) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | datetime.date):
        return value
    return str(value).strip()
