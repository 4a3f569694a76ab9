"""The typer application, and the translation of every outcome into a message and an exit status."""

import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from sca._version import __version__
from sca.cli.analysis_commands import CommandsOnDemand
from sca.cli.console import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, discard, is_closed_pipe, printing_last, say, tell, warn
from sca.tables import InputError

app = typer.Typer(
    name="sca",
    help="Statistical catch-at-age stock assessment, with tagging and survey methods.",
    epilog="Exit status: 0 for success, 2 for bad input, 3 for a fit that did not converge.",
    no_args_is_help=True,
    cls=CommandsOnDemand,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"sca {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Options that come before the command."""


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else tell)(record.getMessage())


@contextmanager
def _showing_messages() -> Iterator[None]:
    logger, handler = logging.getLogger("sca"), _Messages()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # Our matrices are small and batches run side by side, so BLAS threads only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with printing_last(), _showing_messages():
            status = _invoke(arguments)
        sys.stdout.flush()
    except InputError as error:
        for problem in error.problems:
            tell(f"Error: {problem}")
        return BAD_INPUT
    except OSError as error:
        if _output_is_closed(error):
            discard(sys.stdout)
            return BROKEN_PIPE
        tell(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        tell("Interrupted.")
    return status


def _output_is_closed(error: OSError) -> bool:
    """typer prints help by itself. On Windows many faults share a closed pipe's error, so the stream is tried again."""
    if isinstance(error, BrokenPipeError):
        return True
    try:
        sys.stdout.flush()
    except OSError as again:
        return is_closed_pipe(again) and is_closed_pipe(error)
    return False


def _invoke(arguments: Sequence[str] | None) -> int:
    try:
        app(args=arguments, prog_name="sca")
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):
            return BROKEN_PIPE
        if isinstance(stop.code, str):
            raise
        return stop.code or 0
    return 0
