"""The file of surveys, also called the tuning or fleet file."""

from dataclasses import dataclass

import numpy as np

from sca.formats.lowestoft.lines import Line, Lines
from sca.formats.lowestoft.tables import AgeTable
from sca.stock.limits import check_limit


@dataclass(frozen=True)
class Survey:
    name: str
    timing: tuple[float, float]
    table: AgeTable  # divided by effort

    @property
    def has_ages(self) -> bool:
        return self.table.ages[0] >= 0


def read_surveys(text: str, source: str) -> tuple[list[Survey], list[str]]:
    """The surveys, and notices. The file's own count is often wrong, so the years of each survey lead to the next."""
    lines, surveys = Lines(text, source), list[Survey]()
    (stated,) = lines.whole("100 plus the number of surveys", 1)
    while (name := _name(lines)) is not None:
        check_limit("indices", len(surveys) + 1, source)
        surveys.append(_survey(lines, name or f"survey {len(surveys) + 1}"))
    if stated != 100 + len(surveys):
        lines.notices.append(
            f"{source}: its count says {stated}, but it holds {len(surveys)} surveys. All were read;"
            " check that none is missing."
        )
    return surveys, lines.notices


def _is_numbers(line: Line) -> bool:
    return line.n_numbers > 1


def _name(lines: Lines) -> str | None:
    """The last line of words above a survey's years; it may begin with a digit or #. None at the end of the file."""
    names: list[Line] = []
    while (line := lines.peek()) and not _is_numbers(line):
        names.append(lines.pop())
    timing = lines.peek(1)
    if line is None:
        for stray in (name for name in names if not name.is_words):
            raise lines.error("this is neither a full row nor the name of a survey. Correct or remove it.", stray)
        return None
    if not names and not (line.n_numbers == 2 and timing and timing.n_numbers == 4):
        raise lines.error(
            "a survey's name is expected here. If the survey above has more rows than its years, correct its years.",
            line,
        )
    plain = [name for name in names if name.fields] or names
    return " ".join(plain[-1].text.split()).strip('"') if plain else ""


def _survey(lines: Lines, name: str) -> Survey:
    years = lines.span("years")
    start, end = lines.numbers(f"the line of two codes and the start and end of {name}", 4)[2:]
    if not 0 <= start <= end <= 1:
        raise lines.error(f"{name} runs from {start:g} to {end:g}. Give shares of the year, in order, from 0 to 1.")
    ages = lines.span("ages")
    if ages[0] < 0 and len(ages) > 1:
        raise lines.error(f"{name} has ages {ages[0]} to {ages[-1]}. For an index with no ages, write -1 -1.")
    rows, numbers = lines.rows(years, len(ages) + 1, f" of {name} (effort, then values)")
    effort, counts = rows[:, :1], rows[:, 1:]
    with np.errstate(all="ignore"):
        values = np.where((effort > 0) & (counts >= 0), counts / effort, np.nan)
    if np.isinf(values).any():
        raise lines.error(f"an effort of {name} is too small to divide by. Correct it.")
    return Survey(name, (start, end), AgeTable(lines.source, years, ages, values, numbers))
