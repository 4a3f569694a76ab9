"""The file of surveys, also called the tuning or fleet file."""

from dataclasses import dataclass

import numpy as np

from sca.formats.lowestoft.lines import Line, Lines
from sca.formats.lowestoft.tables import AgeTable
from sca.model.assembly.observations import spans
from sca.stock.limits import check_limit


@dataclass(frozen=True)
class SurveyBlock:
    name: str
    timing: tuple[float, float]
    table: AgeTable  # divided by effort

    @property
    def has_ages(self) -> bool:
        return self.table.ages[0] >= 0


def read_surveys(text: str, source: str) -> tuple[list[SurveyBlock], list[str]]:
    """The surveys, and notices. The file's own count is often wrong, so the years of each survey lead to the next."""
    lines, surveys = Lines(text, source), list[SurveyBlock]()
    (stated,) = lines.whole("100 plus the number of surveys", 1)
    width = 2
    while (name := _name(lines, width, one_more=stated == 101 + len(surveys))) is not None:
        check_limit("indices", len(surveys) + 1, source)
        surveys.append(_survey(lines, name or f"survey {len(surveys) + 1}"))
        width = len(surveys[-1].table.ages) + 1
    if stated != 100 + len(surveys):
        lines.notices.insert(
            0,
            f"{source}: its count says {stated}, but it holds {len(surveys)} surveys. All were read;"
            " check that none is missing.",
        )
    return surveys, lines.notices


def _at_years(lines: Lines) -> bool:
    """Whether the next two lines are a survey's years, and its codes and timing."""
    years, timing = lines.peek(), lines.peek(1)
    return bool(years and timing and years.n_numbers == 2 and timing.n_numbers == 4)


def _name(lines: Lines, width: int, one_more: bool) -> str | None:
    """The last line of words above a survey's years; it may begin with a digit or #. None at the end of the file.

    `width` is that of the rows above, so that a surplus one is not passed over as a remark. Nor is a damaged
    header, where the file's count says that `one_more` survey is to come.
    """
    names: list[Line] = []
    while (line := lines.peek()) and (line.n_numbers < 2 or (line.is_remark(width) and not _at_years(lines))):
        names.append(lines.pop())
    if line is None:
        for stray in names:
            if not stray.is_remark(width) or (one_more and not stray.is_words):
                raise lines.error("this is neither a full row nor the name of a survey. Correct or remove it.", stray)
            lines.pass_remark(stray)
        return None
    if not names and not _at_years(lines):
        raise lines.error(
            "a survey's name is expected here. If the survey above has more rows than its years, correct its years.",
            line,
        )
    plain = [name for name in names if name.fields] or names
    for remark in plain[:-1]:
        lines.pass_remark(remark)
    return " ".join(plain[-1].text.split()).strip('"') if plain else ""


def _survey(lines: Lines, name: str) -> SurveyBlock:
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
    if len(lost := np.flatnonzero(~(effort[:, 0] > 0) & (counts > 0).any(axis=1))):
        lines.notices.append(
            f"{lines.source}, line {numbers[lost[0]]}: {name} has values but no effort above 0 in"
            f" {spans(years[0] + lost)}, so they are left out. To use them as they are, give an effort of 1."
        )
    if np.isinf(values).any():
        raise lines.error(f"an effort of {name} is too small to divide by. Correct it.")
    return SurveyBlock(name, (start, end), AgeTable(lines.source, years, ages, values, numbers))
