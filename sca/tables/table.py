"""A table as the user typed it, which hands out checked columns and knows where each cell came from."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from sca.tables import cells as cell_rules
from sca.tables.cells import Cell, as_text, is_missing
from sca.tables.dates import proven_orders, to_date
from sca.tables.errors import InputError, refuse_each
from sca.tables.margins import is_total_label, sums_under_names, totals_note, without_margins
from sca.tables.names import did_you_mean, match_name, normalise, quoted

if TYPE_CHECKING:
    import pandas as pd

_NUMBERED = re.compile(r"(?:age|a|x|year|yr|y)?[_.]?(\d{1,9})(?:\.0+)?_?(?:\+|plus|p|\.)?", re.ASCII)
_NEARLY_NUMBERED = re.compile(
    r"(^|[\s<>=≤≥])-?\d|\d\+$|^(age|plus)[\s_.]?(\d|group|gp)|^(#\w.*[!?A]|n/?a|nan|inf\w*)$", re.I
)
_PLUS = re.compile(r"\s?(\+|plus)$", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.\n]")
# How to settle a number such as 1,234, by the file's delimiter: "" for a workbook, and None for a DataFrame.
_AMBIGUITY_CURES = {
    None: "Give the column as numbers, not as text.",
    "": "The cell holds text: format it as a number, and type the value again.",
    ",": "Write it with no thousands separator, and with a point for any decimals.",
}
_AMBIGUITY_CURE = "Write it with no thousands separator or, if the mark is a decimal mark, add a 0 at its end."


def column_number(header: str) -> int | None:
    """The age or year that a header such as "7+", "Age 1" or "X1989" stands for."""
    match = _NUMBERED.fullmatch(normalise(header))
    return int(match[1]) if match and not header.startswith("-") else None


@dataclass(frozen=True, repr=False)
class Table:
    """Named columns of cells. Build one with `read_table`, `as_table` or `Table.from_frame`.

    `notes` says what the reader left out or chose: rows of units or totals, and the sheet of a workbook.
    Whoever reads the table shows them to the user.
    """

    source: str
    headers: tuple[str, ...]
    rows: tuple[int, ...]
    _cells: tuple[tuple[Cell, ...], ...]
    _decimal: str = "."
    _grouping: bool = False
    columns: tuple[str, ...] = ()
    # For a melted column, the header that each cell stood under.
    _origins: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)
    # The table before `take`: its other rows still settle the order of day and month.
    _whole: tuple[tuple[Cell, ...], ...] | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    _delimiter: str | None = field(default=None, compare=False)
    # The headers of the columns that were asked for. Tables taken from this one share the set.
    _asked: set[str] = field(default_factory=set, compare=False)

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
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        series = [(name, frame.index.get_level_values(name)) for name in named] + list(frame.items())
        cells = tuple(
            tuple("" if gap else _frame_cell(value) for value, gap in zip(values.tolist(), values.isna(), strict=True))
            for _, values in series
        )
        headers = tuple(as_text(name).strip() for name, _ in series)
        columns, rows, notes = without_margins(source, headers, cells, tuple(range(1, len(frame) + 1)))
        marks = cell_rules.decimal_marks(columns)
        return cls(source, headers, rows, tuple(columns), "" if "," in marks else ".", marks == ".", notes=notes)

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
        spare = [header for header in self.headers if match_name(header, columns) is None]
        refuse_each(
            [column for column in columns if not self.has(column)],
            lambda column: (
                f"{self.source}: there is no column {quoted(column)}. Add it, or rename the column that holds it."
                + did_you_mean(column, spare).replace("Known names", "Other columns")
            ),
            self.source,
        )

    def numbers(
        self, column: str, missing: bool = False, minimum: float | None = None, maximum: float | None = None
    ) -> np.ndarray:
        """Finite numbers within the (inclusive) limits. With `missing`, an empty cell is NaN."""
        cells = self._column(column)
        low, high = -math.inf if minimum is None else minimum, math.inf if maximum is None else maximum
        values = self._plain_numbers(cells)
        if values is not None and np.all(np.isfinite(values) & (values >= low) & (values <= high)):
            return values

        def convert(cell: Cell) -> float:
            value = cell_rules.to_number(cell, self._decimal, self._grouping)
            if math.isnan(value) and not missing:
                raise ValueError("the value is missing. Fill it in, or remove the row.")
            if value < low or value > high:
                limit = f"at least {low:g}" if value < low else f"at most {high:g}"
                raise ValueError(f"the value is {as_text(cell)}, but must be {limit}. Correct it.")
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
        cells = (self._whole or self._cells)[self._position(column)]
        typed = {cell for cell in set(cells) if cell_rules.is_number(cell)}
        doubtful = {cell_rules.bare(str(cell)) for cell in typed if cell_rules.is_ambiguous(cell)}
        marks = {text[-4] for text in doubtful}
        if len(marks) != 1 or self._grouping or self._decimal in marks:
            return self.numbers(column, missing, 0, maximum)
        decimal = "." if marks == {","} else ","
        others = [cell_rules.to_number(cell, decimal, True) for cell in typed if not cell_rules.is_ambiguous(cell)]
        # A column of nothing but 3,000 and 12,000 may be 3 and 12, printed to three decimals.
        could_be_decimals = not others and all(text.endswith("000") for text in doubtful)
        if not all(value.is_integer() for value in others) or (could_be_decimals and self._delimiter not in (",", "")):
            return self.numbers(column, missing, 0, maximum)
        return replace(self, _decimal=decimal, _grouping=True).numbers(column, missing, 0, maximum)

    def integers(self, column: str, plus: bool = False) -> np.ndarray:
        """Whole numbers. With `plus`, "7+" is 7."""

        def convert(cell: Cell) -> int:
            number = _PLUS.sub("", cell_rules.bare(cell)) or cell if plus and isinstance(cell, str) else cell
            value = cell_rules.to_number(number, self._decimal, self._grouping)
            if math.isnan(value):
                raise ValueError("the value is missing. Fill it in, or remove the row.")
            if not value.is_integer() or abs(value) > 2**53:
                raise ValueError(f"{quoted(cell)} is not a whole number of at most 15 digits. Correct it.")
            return int(value)

        return np.array(self._convert(column, convert), dtype=np.int64)

    def labels(self, column: str, missing: bool = False) -> list[str]:
        """Text as typed. "NA" is a label like any other; an empty cell is refused unless `missing`."""

        def convert(cell: Cell) -> str:
            text = as_text(cell)
            if cell_rules.SPREADSHEET_ERROR.fullmatch(text):
                raise ValueError(cell_rules.why_an_error(text))
            if not text and not missing:
                raise ValueError("the cell is empty. Fill it in on every row (unmerge any merged cells).")
            return cell_rules.unguard(text)

        return self._convert(column, convert)

    def dates(self, column: str, missing: bool = False) -> np.ndarray:
        """Calendar days; any time of day is dropped. With `missing`, an empty cell is NaT."""
        orders = proven_orders((self._whole or self._cells)[self._position(column)])

        def convert(cell: Cell) -> np.datetime64:
            if isinstance(cell, str) and cell_rules.SPREADSHEET_ERROR.fullmatch(cell):
                raise ValueError(cell_rules.why_an_error(cell))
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
            _whole=self._whole or self._cells,
        )

    def without_totals(self, column: str, keep: Iterable[str] = ()) -> Table:
        """Leave out, with a note, the rows that a column of names calls Total, Sum or the like.

        The reader keeps such rows, since only the caller knows whether a fleet has that name. List those in `keep`.
        """
        names, cells = list(keep), self._column(column)
        labels = {cell for cell in set(cells) if is_total_label(cell) and match_name(str(cell), names) is None}
        if not labels:
            return self
        note = totals_note(self.source, sorted({row for row, c in zip(self.rows, cells, strict=True) if c in labels}))
        return replace(self.take([cell not in labels for cell in cells]), notes=(*self.notes, note))

    def without_proven_totals(self) -> Table:
        """Leave out the rows named Total or the like that hold sums of the rows above, and note any that do not."""
        proven, doubtful = sums_under_names(self._cells)
        notes = [totals_note(self.source, [self.rows[index] for index in sorted(proven)])] if proven else []
        notes += [
            f"{self.where(index)}: {quoted(label)} is read as a name, as its row does not hold the sums of those above."
            " If such rows are totals or means, remove them."
            for label, index in sorted(doubtful.items())
        ]
        kept = self.take([index not in proven for index in range(len(self))]) if proven else self
        return replace(kept, notes=(*self.notes, *notes))

    def afresh(self) -> Table:
        """The same table, with no column yet counted as read."""
        return replace(self, _asked=set())

    def unread_numbers(self) -> list[str]:
        """The headers of the columns of numbers whose values nothing has asked this table, or a part of it, for."""
        found = []
        for header, cells in zip(self.headers, self._whole or self._cells, strict=True):
            if header in self._asked:
                continue
            sample = list(islice(filterfalse(is_missing, cells), 1000))
            if sample and 2 * sum(map(cell_rules.is_number, sample)) >= len(sample):
                found.append(header)
        return found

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
        keys = zip(*(self._convert(column, self._identity) for column in columns), strict=True)
        first: dict[tuple[Any, ...], int] = {}
        repeats = [(index, first[key]) for index, key in enumerate(keys) if first.setdefault(key, index) != index]

        def describe(repeat: tuple[int, int]) -> str:
            index, earlier = repeat
            key = ", ".join(f"{column} {quoted(as_text(self._column(column)[index]))}" for column in columns)
            return f"{self.where(index)}: {key} repeats row {self.rows[earlier]}. Keep one row, or combine the two."

        refuse_each(repeats, describe, self.source)

    def numbered_columns(self) -> dict[int, str]:
        """The columns headed by an age or a year, in order of that number."""
        found: dict[int, str] = {}
        for column in self.columns:
            number = column_number(column) if not column.startswith("_") else None
            if number is not None and found.setdefault(number, column) != column:
                raise InputError(
                    f"{self.source}: columns {quoted(found[number])} and {quoted(column)} both stand for {number}."
                    " Rename or remove one."
                )
        return dict(sorted(found.items()))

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
        values = tuple(cell for row in zip(*(self._cells[position] for position in wide), strict=True) for cell in row)
        return replace(
            long,
            headers=(*(self.headers[position] for position in kept), name, value),
            columns=(*(self.columns[position] for position in kept), normalise(name), normalise(value)),
            _cells=(*(long._cells[position] for position in kept), tuple(numbered) * len(self), values),
            _origins={value: tuple(self.headers[position] for position in wide) * len(self)},
            _whole=None,
        )

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame in which columns of numbers are numbers, and the rest text."""
        import pandas as pd

        data: dict[str, Any] = {}
        copy = self.afresh()  # To pass a column on is not to read it.
        for column, cells in zip(self.columns, self._cells, strict=True):
            if all(is_missing(cell) or cell_rules.is_number(cell) for cell in set(cells)):
                values = copy.numbers(column, missing=True)
                whole = np.all((values == np.round(values)) & (np.abs(values) < 2**53))
                data[column] = values.astype(np.int64) if whole else values
            else:
                data[column] = [text or None for text in copy.labels(column, missing=True)]
        return pd.DataFrame(data)

    def _refuse_stray_headers(self, wide: list[int], name: str) -> None:
        """A mistyped age would otherwise pass for some other column, and its values would be lost."""

        def is_stray(position: int) -> bool:
            header = self.headers[position]
            if position in wide or self.columns[position] != normalise(header):
                return False
            beside = position in (min(wide) - 1, max(wide) + 1)
            return min(wide) < position < max(wide) or (beside and bool(_NEARLY_NUMBERED.search(header)))

        refuse_each(
            list(filter(is_stray, range(len(self.columns)))),
            lambda position: (
                f"{self.source}: column {quoted(self.headers[position])} stands with the columns for each {name}, but"
                " is not headed by a whole number such as 3 or 7+. Correct its header, or move or remove it."
            ),
            self.source,
        )

    def _position(self, column: str) -> int:
        match = match_name(normalise(column), self.columns)
        if match is None:
            self.require(column)
        return self.columns.index(str(match))

    def _column(self, column: str) -> tuple[Cell, ...]:
        position = self._position(column)
        self._asked.add(self.headers[position])
        return self._cells[position]

    def _where_cell(self, index: int, column: str) -> str:
        header = self.headers[self._position(column)]
        return (
            f"{self.where(index)}, column {quoted(self._origins[header][index] if header in self._origins else header)}"
        )

    def _convert(self, column: str, convert: Callable[[Cell], Any]) -> list[Any]:
        """Convert each distinct cell once, and refuse those that fail by row."""
        cells = self._column(column)
        values: dict[Cell, Any] = {}
        causes: dict[Cell, str] = {}
        for cell in set(cells):
            try:
                values[cell] = convert(cell)
            except cell_rules.AmbiguousNumberError as error:
                causes[cell] = f"{error} {_AMBIGUITY_CURES.get(self._delimiter, _AMBIGUITY_CURE)}"
            except (ValueError, OverflowError) as error:
                causes[cell] = str(error)
        if causes:
            faults = [index for index, cell in enumerate(cells) if cell in causes]
            if faults == [0] and len(self) > 1 and not any(cell_rules.is_number(other[0]) for other in self._cells):
                hint = " If this row holds units, remove it." if cell_rules.is_number(cells[1]) else ""
                raise InputError(f"{self._where_cell(0, column)}: {causes[cells[0]]}{hint}")
            refuse_each(faults, lambda index: f"{self._where_cell(index, column)}: {causes[cells[index]]}", self.source)
        return list(map(values.__getitem__, cells))

    def _plain_numbers(self, cells: tuple[Any, ...]) -> np.ndarray | None:
        """The quick way, for a column that is all plain numbers."""
        kinds = set(map(type, cells))
        joined = "\n".join(cells) if kinds == {str} else "?"
        if self._decimal == "," and "." not in joined and joined.count("\n") == len(cells) - 1:
            joined = joined.replace(",", ".")
            cells = tuple(joined.split("\n"))
        elif self._decimal != ".":
            joined = "?"
        plain_text = not _NOT_PLAIN.search(joined)
        try:
            return np.fromiter(map(float, cells), float) if plain_text or kinds <= {int, float} else None
        except (ValueError, OverflowError):
            return None

    def _refuse_percentages(self, column: str) -> None:
        """Shares that are mostly above 1, and at most 100, have one cause, so they get one message."""
        try:
            values = self.numbers(column, missing=True)
        except InputError:
            return  # The caller lists these faults with any others.
        above = np.flatnonzero(values > 1)
        if 2 * len(above) > (values > 0).sum() and 2 <= values[above].max() <= 100:
            others = f" (and {len(above) - 1} more are above 1)" if len(above) > 1 else ""
            raise InputError(
                f"{self._where_cell(above[0], column)}: the value is {values[above[0]]:g}{others}, but must be at most"
                " 1. These look like percentages: write 50% as 0.5."
            )

    def _refuse_mixed_marks(self, column: str) -> None:
        if self._decimal:
            return
        cells = self._column(column)
        marks = [cell_rules.decimal_mark(cell) for cell in cells]
        if "." in marks and "," in marks:
            rare, usual = (marks.index(mark) for mark in sorted(",.", key=marks.count))
            raise InputError(
                f"{self._where_cell(rare, column)}: {quoted(cells[rare])} has a different decimal mark from"
                f" {quoted(cells[usual])} in row {self.rows[usual]}. Use one decimal mark throughout."
            )

    def _identity(self, cell: Cell) -> Any:
        if is_missing(cell):
            return as_text(cell).lower()
        try:
            return cell_rules.to_number(_PLUS.sub("", as_text(cell)) or cell, self._decimal, self._grouping)
        except ValueError:
            return normalise(as_text(cell))


def _frame_cell(value: Any) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, int | float | datetime.date) else str(value).strip()
