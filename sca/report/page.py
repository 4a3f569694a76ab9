"""A report as plain data, and the writer that turns it into one HTML file, figure files and tables."""

from __future__ import annotations

import base64
import logging
import struct
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from sca._version import __version__
from sca.report.drawing.canvas import check_format, render
from sca.report.drawing.style import stamp
from sca.tables import Output, safe_name, workbook_bytes
from sca.tables.display import show_number, shown_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Verdict = Literal["pass", "look", "fail"]
FOLDED_ABOVE_ROWS = 15
MAX_SHOWN_ROWS = 500
NOT_DRAWN = "could not be drawn"


@dataclass(frozen=True)
class Banner:
    """A message at the top of the page. Its short `headline` also goes on every figure and into every table.

    A banner that is no `alarm` is a quiet note, such as where the data came from.
    """

    headline: str
    detail: str = ""
    alarm: bool = True


@dataclass(frozen=True)
class Gauge:
    """An estimate and its interval on a scale from 0 to 1, above a threshold that fails and a target that passes."""

    estimate: float
    lower: float
    upper: float
    threshold: float
    target: float


@dataclass(frozen=True)
class Card:
    """A headline number. `status` says in words what the colour of `verdict` means, such as "Above target"."""

    title: str
    value: str
    detail: str = ""
    verdict: Verdict | None = None
    status: str = ""
    gauge: Gauge | None = None


@dataclass(frozen=True)
class ScorecardRow:
    """A row of the scorecard. `link` is the name of a section, figure or table."""

    title: str
    verdict: Verdict
    reason: str
    link: str | None = None


@dataclass(frozen=True)
class Text:
    """Plain text. A blank line starts a new paragraph."""

    text: str


@dataclass(frozen=True)
class Facts:
    """Labels and their values."""

    facts: Mapping[str, Any]
    title: str = ""


@dataclass(frozen=True)
class TableBlock:
    """A table, also written to tables/NAME.csv and the workbook. Unless `shown`, the page only links to the file.

    `heading` words a column's name for the page. Files keep the names themselves.
    """

    name: str
    frame: pd.DataFrame
    caption: str = ""
    title: str = ""
    shown: bool = True
    heading: Callable[[str], str] = str


@dataclass(frozen=True)
class FigureBlock:
    """A figure, also written to figures/NAME. It is left out if `draw` returns None.

    If `draw` fails, the page says so in the figure's place: one figure is not worth the whole report.
    """

    name: str
    draw: Callable[[], Figure | None]
    title: str
    caption: str = ""


@dataclass(frozen=True)
class Findings:
    """Verdicts in full, beside the evidence for them."""

    checks: Sequence[ScorecardRow]


Block = Text | Facts | Findings | TableBlock | FigureBlock


@dataclass(frozen=True)
class PageSection:
    """A heading over blocks and subsections. None stands for a block that does not apply; `lead` introduces the rest.

    A section with no blocks and no subsections to show is left out. Links find it by `name`, or else by title.
    """

    title: str
    blocks: Sequence[Block | PageSection | None] = ()
    subsections: Sequence[PageSection | None] = ()
    name: str = ""
    lead: str = ""


@dataclass(frozen=True)
class Page:
    """A whole report. A warning given as text is a `Banner` with that headline.

    `notices` are listed in full at the top of the page, and on the workbook's first sheet.
    """

    title: str
    subtitle: str = ""
    warnings: Sequence[Banner | str] = ()
    cards: Sequence[Card] = ()
    scorecard: Sequence[ScorecardRow] = ()
    sections: Sequence[PageSection | None] = ()
    notices: Sequence[str] = ()


def write_page(
    page: Page, output: Output, figure_format: str = "png", progress: Callable[[str, int, int], None] | None = None
) -> Path:
    """Write report.html, figures/, tables/ and tables.xlsx, and return the path of the page."""
    banners = [Banner(warning) if isinstance(warning, str) else warning for warning in page.warnings]
    writer = _Writer(output, check_format(figure_format), banners, _count_figures(page.sections), progress)
    sections = [view for section in page.sections if section and (view := writer.section(section))]
    if writer.sheets:
        notes = [page.title, page.subtitle, *(f"{banner.headline} {banner.detail}".strip() for banner in banners)]
        notes += page.notices
        output.bytes("tables.xlsx", workbook_bytes(writer.sheets, "\n".join(filter(None, notes))))
    for verdict in [check.verdict for check in page.scorecard] + [card.verdict or "pass" for card in page.cards]:
        if verdict not in ("pass", "look", "fail"):
            raise ValueError(f"A verdict is pass, look or fail, not {verdict!r}.")
    templates = Environment(
        loader=PackageLoader("sca.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = templates.get_template("report.html").render(
        page=page,
        banners=banners,
        sections=sections,
        anchors=writer.anchors,
        tally=Counter(check.verdict for check in page.scorecard),
        has_workbook=bool(writer.sheets),
        version=__version__,
    )
    return output.text("report.html", html)


def _count_figures(items: Sequence[Block | PageSection | None]) -> int:
    nested = (_count_figures([*item.blocks, *item.subsections]) for item in items if isinstance(item, PageSection))
    return sum(isinstance(item, FigureBlock) for item in items) + sum(nested)


@dataclass
class _Writer:
    """Writes each block's files, and returns what the template needs to show it."""

    output: Output
    figure_format: str
    banners: list[Banner]
    total_figures: int
    progress: Callable[[str, int, int], None] | None
    sheets: dict[str, pd.DataFrame] = field(default_factory=dict)
    anchors: dict[str, str] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    taken: set[tuple[str, str]] = field(default_factory=set)

    def section(self, section: PageSection) -> dict[str, Any] | None:
        items = [item for item in (*section.blocks, *section.subsections) if item is not None]
        blocks = [view for item in items if (view := self._block(item))]
        if not blocks:
            return None
        name = section.name or section.title
        anchor = self.anchors[name] = f"section-{self._claim('section', name)}"
        self.anchors.setdefault(section.title, anchor)
        return {"kind": "section", "title": section.title, "lead": section.lead, "anchor": anchor, "blocks": blocks}

    def _block(self, block: Block | PageSection) -> dict[str, Any] | None:
        if isinstance(block, PageSection):
            return self.section(block)
        if isinstance(block, FigureBlock):
            return self._figure(block)
        if isinstance(block, TableBlock):
            return None if block.frame.empty else self._table(block)
        if isinstance(block, Findings):
            return {"kind": "findings", "checks": block.checks} if block.checks else None
        if isinstance(block, Facts):
            facts = [(name, _fact(value)) for name, value in dict(block.facts).items() if value is not None]
            return {"kind": "facts", "title": block.title, "facts": facts} if facts else None
        return {"kind": "text", "paragraphs": block.text.split("\n\n")} if block.text.strip() else None

    def _claim(self, kind: str, name: str) -> str:
        """A safe name that nothing else of this kind has."""
        stem = unique = safe_name(name)
        copy = 1
        while (kind, unique) in self.taken:
            copy += 1
            unique = f"{stem}_{copy}"
        self.taken.add((kind, unique))
        return unique

    def _numbered(self, kind: str, block: FigureBlock | TableBlock, suffix: str) -> dict[str, Any]:
        stem = self._claim(kind, block.name)
        self.counts[kind] += 1
        self.anchors.setdefault(block.name, f"{kind}-{stem}")
        place = {"anchor": f"{kind}-{stem}", "file": f"{kind}s/{stem}.{suffix}", "stem": stem}
        return {"kind": kind, "number": self.counts[kind], "title": block.title, "caption": block.caption} | place

    def _figure(self, block: FigureBlock) -> dict[str, Any] | None:
        self.counts["drawn"] += 1
        if self.progress:
            self.progress("Figures", self.counts["drawn"], self.total_figures)
        try:
            if (figure := block.draw()) is None:
                return None
            for banner in self.banners:
                stamp(figure, banner.headline, banner.alarm)
            image = render(figure, "png")
            file = image if self.figure_format == "png" else render(figure, self.figure_format)
        except Exception as error:
            problem = f'The figure "{block.title}" {NOT_DRAWN}. {type(error).__name__}: {error}'
            logging.getLogger("sca").warning("%s", problem)
            return {"kind": "problem", "text": problem}
        view = self._numbered("figure", block, self.figure_format)
        self.output.bytes(view["file"], file)
        width, height = (round(pixels * 104 / figure.dpi) for pixels in struct.unpack(">II", image[16:24]))
        encoded = base64.b64encode(image).decode()
        return view | {"image": encoded, "width": width, "height": height, "format": self.figure_format}

    def _table(self, block: TableBlock) -> dict[str, Any]:
        view = self._numbered("table", block, "csv")
        # A column, not a comment line: it survives any CSV reader, and any rows that are copied out.
        marked = block.frame.copy()
        for column, alarm in (("warning", True), ("note", False)):
            if headlines := [banner.headline for banner in self.banners if banner.alarm == alarm]:
                marked[f"report_{column}" if column in marked.columns else column] = " / ".join(headlines)
        self.output.csv(view["file"], marked)
        self.sheets[view["stem"] if block.name in self.sheets else block.name] = marked
        columns = shown_columns(block.frame.head(MAX_SHOWN_ROWS * block.shown))
        return view | {
            "columns": [replace(column, header=block.heading(column.header)) for column in columns],
            "rows": list(zip(*(column.cells for column in columns), strict=True)),
            "numeric": [column.numeric for column in columns],
            "length": len(block.frame),
            "folded": len(block.frame) > FOLDED_ABOVE_ROWS,
        }


def _fact(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return show_number(value, 6) if isinstance(value, float) else str(value)
