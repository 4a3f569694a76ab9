"""What every survey method returns: named tables, and notes on anything the reader must know."""

import html
import logging
from collections.abc import Iterable, Mapping

import pandas as pd

from sca.tables import InputError, did_you_mean, match_name

_LOG = logging.getLogger("sca.surveys")


class TableNote(str):
    """A note on how a table was read. These are listed after the notes on the estimates themselves."""


def announce(notes: Iterable[str]) -> tuple[str, ...]:
    """Log each note as a warning, so that a script which never reads `notes` still shows them."""
    distinct = tuple(map(str, sorted(dict.fromkeys(notes), key=lambda note: isinstance(note, TableNote))))
    for note in distinct:
        _LOG.warning("%s", note)
    return distinct


def listing(items: Iterable[object], most: int = 8) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def choice(value: str, known: Iterable[str], what: str) -> str:
    names = list(known)
    match = match_name(str(value), names)
    if match is None:
        raise InputError(f'There is no {what} "{value}".{did_you_mean(str(value), names)}')
    return match


class SurveyResult:
    """Named DataFrames, the main one first, and the `notes` that qualify them."""

    def __init__(self, title: str, tables: Mapping[str, pd.DataFrame], notes: Iterable[str]) -> None:
        self.title = title
        self._tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
        self.notes = announce(notes)

    def table(self, name: str | None = None) -> pd.DataFrame:
        """The main table, or another by its name."""
        return self._tables[next(iter(self._tables)) if name is None else choice(name, self._tables, "table")].copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def _footer(self) -> list[str]:
        lines = [f"Note: {note}" for note in self.notes]
        if len(self._tables) > 1:
            lines.append(f"Other tables: {', '.join(list(self._tables)[1:])}")
        return lines

    def __repr__(self) -> str:
        body = self.table().to_string(index=False, max_rows=40, na_rep="-", float_format="{:.5g}".format)
        return "\n".join([self.title, body, *self._footer()])

    def _repr_html_(self) -> str:
        body = self.table().to_html(index=False, max_rows=40, na_rep="-", float_format="{:.5g}".format)
        footer = "".join(f"<p>{html.escape(line)}</p>" for line in self._footer())
        return f"<p><b>{html.escape(self.title)}</b></p>{body}{footer}"
