"""The file itself: a stream of numbers, read by position."""

import math
import re
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from sca.stock.limits import LARGEST_NUMBER, check_limit
from sca.tables import InputError
from sca.tables.cells import bare
from sca.tables.names import quoted

END_MARK = -23456
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_VERSION = re.compile(r"#[^\n]*?\bASAP\s*(?:VERSION|VER\.?|V)?\s*(\d)(?!\d)", re.IGNORECASE)
_OUT_OF_STEP = "If that value looks right, one before it is missing or extra."


class _Stream:
    def __init__(self, text: str, source: str) -> None:
        self.source, self.line, self._room = source, 1, len(text) // 2 + 1
        self.lines: list[int] = []  # of each value last taken
        self.years = self.ages = range(0)
        self.notices: list[str] = []
        self._words: Iterator[tuple[int, str]] = (
            (number, word) for number, line in enumerate(text.split("\n"), 1) for word in line.partition("#")[0].split()
        )

    def take(self, what: str, *shape: int, low: float = -math.inf, high: float = math.inf, whole: bool = False) -> Any:
        count, values = math.prod(shape), list[float]()
        self.lines = []
        if count > self._room:
            raise InputError(
                f"{self.source}: the file is too short to hold {count:,} values of {what}. Check its first numbers."
            )
        for line, word in self._words if count else ():
            self.line, word = line, word if word.isascii() else bare(word)
            if not _NUMBER.fullmatch(word):
                cure = (
                    "Use a decimal point, and spaces between numbers."
                    if re.search(r"\d[,;]", word)
                    else "Put # before a comment."
                )
                raise self.error(f"{quoted(word)} is not a number, where ASAP3 input has {what}. {cure}")
            value = float(word)
            if not (low <= value <= high and abs(value) <= LARGEST_NUMBER) or (
                whole and not (value.is_integer() and abs(value) < 1e15)
            ):
                span = (
                    f" from {low:g} to {high:g}"
                    if high < math.inf
                    else f" of at least {low:g}"
                    if low > -math.inf
                    else ""
                )
                raise self.error(
                    f"{what}{self._place(shape, len(values))} is {value:g}, but must be a"
                    f" {'whole' if whole else 'finite'} number{span}. {_OUT_OF_STEP}"
                )
            values.append(value)
            self.lines.append(line)
            if len(values) == count:
                break
        if len(values) < count:
            raise self.error(f"the file ends while reading {what}. It is cut short, or is not ASAP3 input.")
        array = np.array(values, int if whole else float).reshape(shape)
        return array if shape else array.item()

    def whole(self, what: str, *shape: int, low: float = -math.inf, high: float = math.inf) -> Any:
        return self.take(what, *shape, low=low, high=high, whole=True)

    def switches(self, what: str, *shape: int) -> Any:
        """True where the value is 1. Any other value is off, as in ASAP3."""
        values = np.asarray(self.whole(what, *shape))
        for position in np.flatnonzero(values.ravel() > 1)[:1]:
            self.notices.append(
                f"{self.source}, line {self.lines[position]}: {what} is {values.flat[position]}, which counts as off."
                " Only 1 turns it on."
            )
        return values == 1 if shape else bool(values == 1)

    def _place(self, shape: tuple[int, ...], position: int) -> str:
        """The year and age of a value in a table by year and age."""
        if shape[-2:] != (len(self.years), len(self.ages)):
            return ""
        *_, row, column = np.unravel_index(position, shape)
        return f" in {self.years[row]} at age {self.ages[column]}"

    def error(self, text: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {text}")


def read_fields(text: str, source: str) -> SimpleNamespace:
    """The file's fields by name. A heading that states another version is believed only if the fields do not fit."""
    try:
        return _read_version_3(text, source)
    except InputError:
        heading = re.split(r"(?m)^[ \t]*[^#\s]", text, maxsplit=1)[0]
        stated = _VERSION.search(heading)
        if stated is None or stated[1] == "3":
            raise
        raise InputError(
            f"{source}: its heading says that this is an ASAP {stated[1]} file, and only version 3 is read. Set the"
            f" stock up in ASAP3, or in a stock.toml (sca new DIR)."
        ) from None


def _read_version_3(text: str, source: str) -> SimpleNamespace:
    stream, file = _Stream(text, source), SimpleNamespace()
    _read_sizes(stream, file)
    stream.years, stream.ages = range(file.first_year, file.first_year + file.n_years), range(1, file.n_ages + 1)
    _read_biology(stream, file)
    _read_fleets(stream, file)
    _read_indices(stream, file)
    _read_controls(stream, file)
    mark = stream.take("the closing test value")
    if mark != END_MARK:
        raise stream.error(
            f"the closing test value is {mark:g}, not {END_MARK}. A value before it is missing or extra."
        )
    file.names = [name.strip() for name in re.findall(r"(?m)^[ \t]*#\$(.*)$", text)]
    file.notices = stream.notices
    return file


def _read_sizes(stream: _Stream, file: SimpleNamespace) -> None:
    file.n_years = stream.whole("the number of years", low=2)
    check_limit("years", file.n_years, stream.source)
    file.first_year = stream.whole("the first year", low=-9999, high=9999)
    file.n_ages = stream.whole("the number of ages", low=2)
    check_limit("ages", file.n_ages, stream.source)
    file.n_fleets = stream.whole("the number of fleets", low=1)
    check_limit("fleets", file.n_fleets, stream.source)
    file.n_blocks = stream.whole("the number of selectivity blocks", low=1)
    try:
        file.n_indices = stream.whole("the number of indices", low=0)
    except InputError as error:
        # Version 4 states no number of blocks, so its natural mortality begins here.
        raise InputError(f"{error} An ASAP 4 file fails here too; only version 3 is read.") from None
    check_limit("indices", file.n_indices, stream.source)


def _read_biology(stream: _Stream, file: SimpleNamespace) -> None:
    table = (file.n_years, file.n_ages)
    file.natural_mortality = stream.take("natural mortality", *table, low=0)
    file.maturity_is_fecundity = stream.switches("the fecundity switch")
    file.spawning_time = stream.take("the share of the year before spawning", low=0, high=1)
    file.maturity = stream.take("maturity", *table, low=0)
    n_tables = stream.whole("the number of weight tables", low=1)
    file.weights = stream.take("weight at age", n_tables, *table)
    file.weight_lines = np.reshape(stream.lines, file.weights.shape)
    file.pointers = stream.whole("a weight table's number", file.n_fleets + 2, 2, low=1, high=n_tables) - 1


def _read_fleets(stream: _Stream, file: SimpleNamespace) -> None:
    years, ages, fleets = file.n_years, file.n_ages, file.n_fleets
    file.blocks = stream.whole("a fleet's selectivity block", fleets, years, low=1, high=file.n_blocks) - 1
    file.block_shapes = stream.whole("a block's selectivity option", file.n_blocks, low=1, high=3)
    file.block_tables = stream.take("a block's selectivity table", file.n_blocks, ages + 6, 4)
    file.fleet_ages = stream.whole("a fleet's first or last age", 2, fleets, low=1, high=ages).T
    file.f_ages = stream.whole("the first or last age of reported F", 2, low=1, high=ages)
    file.f_weighting = stream.whole("the weighting of reported F", low=1, high=3)
    file.constants = stream.switches("the likelihood constants switch")
    file.release_mortality = stream.take("release mortality", fleets, low=0, high=1)
    file.catch = stream.take("catch at age and its total", fleets, years, ages + 1)
    file.discards = stream.take("discards at age and their total", fleets, years, ages + 1)
    file.released = stream.take("the share released", fleets, years, ages, low=0, high=1)


def _read_indices(stream: _Stream, file: SimpleNamespace) -> None:
    """An unused index may hold anything, so these are checked only when one is translated."""
    count, ages = file.n_indices, file.n_ages
    file.index_units = stream.whole("an index's units", 2, count).T
    file.index_weights = stream.whole("an index's weight table", count) - 1
    file.months = stream.take("an index's month", count)
    file.borrowed = stream.whole("the fleet whose selectivity an index uses", count) - 1
    file.index_shapes = stream.whole("an index's selectivity option", count)
    file.index_ages = stream.whole("an index's first or last age", 2, count).T
    file.fit_composition = stream.switches("an index's composition switch", count)
    file.use_index = stream.switches("an index's use switch", count)
    file.index_tables = stream.take("an index's selectivity table", count, ages + 6, 4)
    file.index_data = stream.take("an index's data", count, file.n_years, ages + 4)


def _read_controls(stream: _Stream, file: SimpleNamespace) -> None:
    years, fleets, indices = file.n_years, file.n_fleets, file.n_indices
    phases = ("first_f", "f_steps", "recruitment", "first_numbers", "first_q", "q_steps", "scale", "steepness")
    file.phase = SimpleNamespace(**dict(zip(phases, stream.whole("a phase", 8, high=1000).tolist(), strict=True)))
    file.recruitment_cv = stream.take("the recruitment CV", years)
    file.index_lambda = stream.take("an index's lambda", indices)
    file.catch_lambda, file.discard_lambda = stream.take("a catch or discard lambda", 2, fleets, low=0)
    file.catch_cv, file.discard_cv = stream.take("a catch or discard CV", 2, years, fleets).transpose(0, 2, 1)
    file.catch_size, file.discard_size = stream.take("a catch or discard sample size", 2, years, fleets).transpose(
        0, 2, 1
    )
    file.first_f_penalty, file.f_step_penalty = stream.take("a lambda or CV of F", 2, 2, fleets).transpose(0, 2, 1)
    file.first_numbers_penalty = stream.take("the lambda or CV of first-year numbers", 2)
    file.recruitment_lambda = stream.take("the recruitment lambda", low=0)
    file.first_q_penalty, file.q_step_penalty = stream.take("a lambda or CV of q", 2, 2, indices).transpose(0, 2, 1)
    file.steepness_penalty, file.scale_penalty = stream.take("a lambda or CV of the stock-recruit curve", 2, 2)
    file.first_numbers_option = stream.whole("the option for first-year numbers")
    file.first_numbers = stream.take("guessed first-year numbers", file.n_ages, low=0)
    file.first_f, file.first_q = stream.take("guessed first-year F", fleets), stream.take("guessed q", indices)
    file.scale_is_recruits = stream.whole("the meaning of the stock-recruit scale") == 1
    file.scale, file.steepness = stream.take("the guessed stock-recruit scale or steepness", 2).tolist()
    file.f_ceiling = stream.take("the F ceiling", low=0)
    file.ignore_guesses = stream.whole("the ignore-guesses switch") != 0
    file.projects = stream.whole("the projection switch") == 1
    file.directed = stream.switches("a fleet's directed flag", fleets)
    horizon = stream.whole("the last projection year") - (file.first_year + years - 1)
    stream.take("the projection table", max(horizon, 0), 5)
    file.runs_mcmc = stream.take("the MCMC settings", 8)[0] == 1
    stream.take("the R output switch")
