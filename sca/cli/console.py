"""Text for the terminal. Results go to standard output; warnings and progress go to standard error."""

from __future__ import annotations

import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    import pandas as pd

    from sca.tables.display import ShownColumn

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130
BROKEN_PIPE = 141

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_GAP = 3  # between the columns of a table
_SECONDS_BETWEEN_DRAWINGS = 0.1  # of the progress bar
# While a command runs, what it has said so far and the stream for each part. Otherwise None.
_held: ContextVar[list[tuple[str, TextIO]] | None] = ContextVar("held", default=None)


def _printable(text: object) -> str:
    """An escape code in a name must not drive the terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


@contextmanager
def printing_last() -> Iterator[None]:
    """Hold back a command's results until it ends, so that no stalled or broken terminal can cost it its files.

    Remarks are printed at once, unless they follow a result that is being held.
    """
    held: list[tuple[str, TextIO]] = []
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
        for text, stream in held:
            _write(text, stream)


def is_closed_pipe(error: OSError) -> bool:
    """Of an error in writing to a stream. Windows reports a pipe that has no reader as an invalid argument."""
    return isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and sys.platform == "win32")


def discard(stream: TextIO) -> None:
    """Send the rest of a stream's text nowhere. Python flushes it once more as it exits."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _write(text: str, stream: TextIO) -> None:
    held = _held.get()
    if held is not None and (held or stream is sys.stdout):
        held.append((text, stream))
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        discard(stream)  # `sca fit ... | head` has seen enough, which is no fault of the command's.


def say(text: object = "") -> None:
    """Print a result."""
    _write(_printable(text) + "\n", sys.stdout)


def tell(text: object) -> None:
    """Print a remark that is not part of the result."""
    _write(_printable(text) + "\n", sys.stderr)


def warn(text: object) -> None:
    tell(f"Warning: {text}")


def show_table(frame: pd.DataFrame, title: str | None = None) -> None:
    """Print a table. One too wide for the terminal is printed in parts, so that no number is ever cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from sca.tables.display import shown_columns

    console = Console(markup=False, highlight=False, emoji=False)
    room = console.width if sys.stdout.isatty() else 100_000
    columns = shown_columns(frame)
    with console.capture() as captured:
        if title:
            console.print(Text(_printable(title), style="bold"), soft_wrap=True)
        for part in _parts(columns, room):
            table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for column in part:
                header = Text(_printable(column.header))
                table.add_column(header, justify="right" if column.numeric else "left", width=_width(column, room))
            for row in zip(*(column.cells for column in part), strict=True):
                table.add_row(*(Text(_printable(cell), overflow="fold") for cell in row))
            console.width = sum(_width(column, room) + _GAP for column in part)
            console.print(table)
            console.print()
    _write(re.sub(r"(?m) +$", "", captured.get()), sys.stdout)


def _width(column: ShownColumn, room: int) -> int:
    """Only prose wraps: a column is never narrower than its longest word."""
    from rich.cells import cell_len

    texts = [_printable(text) for text in (column.header, *column.cells)]
    longest_word = max((cell_len(word) for text in texts for word in text.split()), default=1)
    return max(longest_word, min(max(map(cell_len, texts)), room // 2))


def _parts(columns: list[ShownColumn], room: int) -> list[list[ShownColumn]]:
    """Groups of columns that fit, each led by the first column."""
    parts = [columns[:2]] if columns else []
    used = sum(_width(column, room) + _GAP for column in columns[:2])
    for column in columns[2:]:
        width = _width(column, room)
        if used + width > room:
            parts.append([columns[0]])
            used = _width(columns[0], room) + _GAP
        parts[-1].append(column)
        used += width + _GAP
    return parts


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback `(label, done, total)`, safe to call from any thread. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda label, done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(file=sys.stderr)
    # The bar is redrawn at each step and not by a thread, as figures are drawn on every core only if no thread runs.
    bar = Progress(*columns, console=console, transient=True, auto_refresh=False, redirect_stdout=sys.stdout.isatty())
    with bar as progress:
        task = progress.add_task("", visible=False)
        last_drawn = 0.0

        def advance(label: str, done: int, total: int) -> None:
            nonlocal last_drawn
            progress.update(task, description=_printable(label), completed=done, total=total, visible=True)
            if done in (0, total) or time.monotonic() - last_drawn > _SECONDS_BETWEEN_DRAWINGS:
                last_drawn = time.monotonic()
                progress.refresh()

        yield advance
