"""A section of the report for any analysis: its question, its verdicts, and all its figures and tables."""

from functools import partial

from matplotlib.figure import Figure

from sca.assessment.analysis import Analysis
from sca.diagnostics.refits.reweighting import Reweighting
from sca.report.assessment.analysis_captions import GUIDES, TABLES, Guide
from sca.report.assessment.captions import column_heading
from sca.report.assessment.first_screen import finding, sentence_case
from sca.report.assessment.fit_sections import draw_if_any
from sca.report.page import FigureBlock, Findings, PageSection, TableBlock, Text
from sca.report.plot import figure_kinds

# After an analysis's main table, the page only links to those longer than this.
_MOST_ROWS = 45
# These would outweigh all the other tables together. Each analysis's own command writes them.
_BULK = ("grid_series", "correlation_matrix", "mcmc_draws")


def guide(analysis: Analysis) -> Guide:
    """An analysis that this file has never heard of still gets a section."""
    return GUIDES.get(type(analysis).__name__, Guide("", {}))


def _under(name: str, part: str) -> str:
    """ "profile_ssb" and "profile_density" make "profile_ssb_density"."""
    return "_".join([name, *(word for word in part.split("_") if word not in name.split("_"))])


def _draw(analysis: Analysis, kind: str) -> Figure | None:
    if isinstance(analysis, Reweighting) and kind == "series" and analysis.final is analysis.fit:
        return None  # It would show the base fit alone.
    return draw_if_any(analysis, kind)


def analysis_section(name: str, title: str, analysis: Analysis, repeated: bool) -> PageSection:
    """A `repeated` kind of analysis puts its own name in front of its tables' names."""
    known, fit = guide(analysis), analysis.fit
    figures = [
        FigureBlock(
            _under(name, kind),
            partial(_draw, analysis, kind),
            f"{title}: {heading}",
            caption,
        )
        for kind in figure_kinds(analysis)
        if kind not in known.left_out
        for heading, caption in [known.figures.get(kind, (kind.replace("_", " "), ""))]
    ]
    tables: list[TableBlock] = []
    for key, table in analysis.tables().items():
        if key in _BULK:
            continue
        heading, caption = TABLES.get(key, (sentence_case(key.replace("_", " ")), ""))
        table = table if fit.converged else table.drop(columns="warning")  # The page marks every table itself.
        tables.append(
            TableBlock(
                _under(name, key) if repeated else key,
                table,
                caption,
                heading,
                len(table) <= _MOST_ROWS or not tables,
                column_heading,
            )
        )
    conditions = [line for line in analysis._heading()[1:] if line != fit.stock.note]
    findings = Findings([finding(check) for check in analysis.checks()])
    return PageSection(
        title,
        [findings, Text("\n\n".join(conditions)), *figures, *tables],
        name=f"analysis {name}",
        lead=known.question,
    )
