"""A report as plain data, and the writer that turns it into one HTML file, figure files and tables."""

from __future__ import annotations

import base64
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from jinja2 import Environment, PackageLoader, StrictUndefined

from sca._version import __version__
from sca.report.drawing.canvas import check_format
from sca.report.drawing.display import for_files_only
from sca.report.drawing.processes import started
from sca.report.drawing.raster import png_size
from sca.report.drawing.style import render, stamp
from sca.tables import Output, safe_name, workbook_bytes
from sca.tables.display import show_number, shown_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Verdict = Literal["pass", "look", "fail"]
FOLDED_ABOVE_ROWS = 15
MAX_SHOWN_ROWS = 500
NOT_DRAWN = "could not be drawn"
PAGE_PIXELS_PER_INCH = 104  # A figure of the usual width is then 780 pixels wide on the page.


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
    """An estimate and its interval on a scale from 0 to 1. It fails below `threshold` and passes above `target`."""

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

    `heading` turns a column's name into its heading on the page. Files keep the names themselves.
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
    """The full text of some checks, to stand in the section that holds their figures and tables."""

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
    figure_format = check_format(figure_format)
    _check_verdicts(page)
    banners = [Banner(warning) if isinstance(warning, str) else warning for warning in page.warnings]
    jobs = [partial(_draw, block, banners, figure_format) for block in _figure_blocks(page.sections)]
    with started(jobs) as drawings:
        writer = _Writer(output, figure_format, banners, drawings, progress)
        sections = writer.views(page.sections)
    if writer.sheets:
        output.bytes("tables.xlsx", workbook_bytes(writer.sheets, _workbook_notes(page, banners)))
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


def _check_verdicts(page: Page) -> None:
    verdicts = [check.verdict for check in page.scorecard]
    verdicts += [card.verdict for card in page.cards if card.verdict]
    for verdict in verdicts:
        if verdict not in get_args(Verdict):
            raise ValueError(f"A verdict is pass, look or fail, not {verdict!r}.")


def _workbook_notes(page: Page, banners: Sequence[Banner]) -> str:
    """The text of the workbook's first sheet."""
    warnings = [f"{banner.headline} {banner.detail}".strip() for banner in banners]
    lines = [page.title, page.subtitle, *warnings, *page.notices]
    return "\n".join(line for line in lines if line)


def _figure_blocks(items: Sequence[Block | PageSection | None]) -> Iterator[FigureBlock]:
    """Every figure, in the order of the page."""
    for item in items:
        if isinstance(item, FigureBlock):
            yield item
        elif isinstance(item, PageSection):
            yield from _figure_blocks([*item.blocks, *item.subsections])


class _DrawnFigure(NamedTuple):
    """A figure as a PNG for the page, as its file in the chosen format, and the resolution of the PNG."""

    png: bytes
    file: bytes
    dpi: float


def _draw(block: FigureBlock, banners: Sequence[Banner], figure_format: str) -> _DrawnFigure | None:
    """Draw one figure with the page's banners stamped on it. This may run in another process."""
    with for_files_only():
        figure = block.draw()
    if figure is None:
        return None
    for banner in banners:
        stamp(figure, banner.headline, banner.alarm)
    png = render(figure, "png")
    file = png if figure_format == "png" else render(figure, figure_format)
    return _DrawnFigure(png, file, figure.dpi)


# What the template needs to show one block. Its "kind" tells the template which sort of block it is.
_View = dict[str, Any]


@dataclass
class _Writer:
    """Goes through the blocks in the order of the page, writes their files, and gives their views."""

    output: Output
    figure_format: str
    banners: list[Banner]
    drawings: Sequence[Callable[[], _DrawnFigure | None]]  # one for each of `_figure_blocks`
    progress: Callable[[str, int, int], None] | None
    sheets: dict[str, pd.DataFrame] = field(default_factory=dict)
    anchors: dict[str, str] = field(default_factory=dict)  # from the name of a block to its place in the page
    figures_met: int = 0
    last_number: Counter[str] = field(default_factory=Counter)  # of figures, and of tables
    names_taken: set[tuple[str, str]] = field(default_factory=set)

    def views(self, items: Sequence[Block | PageSection | None]) -> list[_View]:
        """The views of those items that have something to show."""
        views = [self._view(item) for item in items if item is not None]
        return [view for view in views if view is not None]

    def _view(self, block: Block | PageSection) -> _View | None:
        match block:
            case PageSection():
                return self._section(block)
            case FigureBlock():
                return self._figure(block)
            case TableBlock() if not block.frame.empty:
                return self._table(block)
            case Findings() if block.checks:
                return {"kind": "findings", "checks": block.checks}
            case Facts():
                return _facts(block)
            case Text() if block.text.strip():
                return {"kind": "text", "paragraphs": block.text.split("\n\n")}
            case TableBlock() | Findings() | Text():
                return None
        raise TypeError(f"A page cannot show a {type(block).__name__}.")

    def _section(self, section: PageSection) -> _View | None:
        blocks = self.views([*section.blocks, *section.subsections])
        if not blocks:
            return None
        name = section.name or section.title
        anchor = f"section-{self._unique_name('section', name)}"
        self.anchors[name] = anchor
        self.anchors.setdefault(section.title, anchor)
        return {"kind": "section", "title": section.title, "lead": section.lead, "anchor": anchor, "blocks": blocks}

    def _figure(self, block: FigureBlock) -> _View | None:
        drawing = self.drawings[self.figures_met]
        self.figures_met += 1
        if self.progress:
            self.progress("Figures", self.figures_met, len(self.drawings))
        try:
            drawn = drawing()
        except Exception as error:
            problem = f'The figure "{block.title}" {NOT_DRAWN}. {type(error).__name__}: {error}'
            logging.getLogger("sca").warning("%s", problem)
            return {"kind": "problem", "text": problem}
        if drawn is None:
            return None
        view = self._numbered("figure", block, self.figure_format)
        self.output.bytes(view["file"], drawn.file)
        width, height = (round(pixels * PAGE_PIXELS_PER_INCH / drawn.dpi) for pixels in png_size(drawn.png))
        image = base64.b64encode(drawn.png).decode()
        return view | {"image": image, "width": width, "height": height, "format": self.figure_format}

    def _table(self, block: TableBlock) -> _View:
        view = self._numbered("table", block, "csv")
        marked = _with_banners(block.frame, self.banners)
        self.output.csv(view["file"], marked)
        sheet_name = view["stem"] if block.name in self.sheets else block.name
        self.sheets[sheet_name] = marked
        columns = shown_columns(block.frame.head(MAX_SHOWN_ROWS if block.shown else 0))
        return view | {
            "columns": [replace(column, header=block.heading(column.header)) for column in columns],
            "rows": list(zip(*(column.cells for column in columns), strict=True)),
            "numeric": [column.numeric for column in columns],
            "length": len(block.frame),
            "folded": len(block.frame) > FOLDED_ABOVE_ROWS,
        }

    def _numbered(self, kind: str, block: FigureBlock | TableBlock, suffix: str) -> _View:
        """What the views of figures and tables share: a number, a caption, a place in the page and a file."""
        stem = self._unique_name(kind, block.name)
        anchor = f"{kind}-{stem}"
        self.last_number[kind] += 1
        self.anchors.setdefault(block.name, anchor)
        return {
            "kind": kind,
            "number": self.last_number[kind],
            "title": block.title,
            "caption": block.caption,
            "anchor": anchor,
            "stem": stem,
            "file": f"{kind}s/{stem}.{suffix}",
        }

    def _unique_name(self, kind: str, name: str) -> str:
        """A name that is safe for a file, and that nothing else of this kind has."""
        stem = unique = safe_name(name)
        copy = 1
        while (kind, unique) in self.names_taken:
            copy += 1
            unique = f"{stem}_{copy}"
        self.names_taken.add((kind, unique))
        return unique


def _with_banners(frame: pd.DataFrame, banners: Sequence[Banner]) -> pd.DataFrame:
    """The table with a column of the warnings and one of the notes.

    Unlike a comment line, a column survives any CSV reader, and stays with rows that are copied elsewhere.
    """
    marked = frame.copy()
    for column, alarm in (("warning", True), ("note", False)):
        headlines = [banner.headline for banner in banners if banner.alarm == alarm]
        if headlines:
            free_name = f"report_{column}" if column in marked.columns else column
            marked[free_name] = " / ".join(headlines)
    return marked


def _facts(block: Facts) -> _View | None:
    facts = [(name, _fact_text(value)) for name, value in dict(block.facts).items() if value is not None]
    if not facts:
        return None
    return {"kind": "facts", "title": block.title, "facts": facts}


def _fact_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return show_number(value, 6)
    return str(value)
