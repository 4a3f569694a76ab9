"""Turning figures, tables and checks into the blocks of a page."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sca.estimation.health import Check
from sca.report.page import FigureBlock, Findings, ScorecardRow, TableBlock
from sca.report.plot import NothingToDraw, figures_of, plot
from sca.report.shared.wording import sentence_case

# How the words in a column's name are written in its heading.
_SPELLINGS = {
    "sspr": "sSPR", "spr": "SPR", "ssb": "SSB", "sesc": "sEsc", "tesc": "tEsc", "3yr": "3-yr", "f": "F", "se": "SE",
    "cv": "CV", "sd": "SD", "tss": "TSS", "rss": "RSS", "negll": "NegLL", "sdsr": "SDSR", "mase": "MASE", "ess": "ESS",
    "mohns": "Mohn's", "n": "n", "p": "p",
}  # fmt: skip


def figure_block(
    result: object, kind: str, name: str | None = None, title: str | None = None, **options: Any
) -> FigureBlock:
    """A figure with the caption that it was registered with. By default, its file is named for its kind."""
    registered = figures_of(result)[kind]
    draw = partial(_draw_if_any, result, kind, **options)
    return FigureBlock(name or kind, draw, title or registered.heading, registered.caption)


def _draw_if_any(result: object, kind: str, **options: Any) -> Figure | None:
    try:
        return plot(result, kind, **options)
    except NothingToDraw:
        return None


def table_block(name: str, table: pd.DataFrame, title: str, caption: str, shown: bool = True) -> TableBlock:
    """A table with its column names put into words. Unless it is `shown`, the page only links to its file."""
    return TableBlock(name, table, caption=caption, title=title, shown=shown, heading=_column_heading)


def _column_heading(name: str) -> str:
    """Turns "sspr_3yr_se" into "sSPR 3-yr SE"."""
    first, *rest = name.replace("f_mean", "mean_f").replace("r_hat", "R-hat").split("_")
    capitalised = first[:1].upper() + first[1:]
    return " ".join([_SPELLINGS.get(first, capitalised), *(_SPELLINGS.get(word, word) for word in rest)])


def findings_block(checks: Iterable[Check]) -> Findings:
    """Each check in full, with what to try."""
    rows = []
    for check in checks:
        text = f"{check.finding} Try: {check.advice}" if check.advice else check.finding
        rows.append(ScorecardRow(sentence_case(check.name), check.status, text))
    return Findings(rows)
