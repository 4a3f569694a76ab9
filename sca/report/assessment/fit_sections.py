"""The sections of the report that need only the fit."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sca.assessment import description
from sca.assessment.fit import Fit
from sca.assessment.summary_tables import selectivity_blocks, with_errors
from sca.formats.results import result_tables
from sca.report.assessment.captions import FIGURES, TABLES, column_heading
from sca.report.assessment.fit_compositions import KINDS as COMPOSITIONS
from sca.report.assessment.fit_style import NothingToDraw, component_title
from sca.report.assessment.fit_totals import AT_AGE
from sca.report.page import Block, FigureBlock, PageSection, TableBlock
from sca.report.plot import plot

Blocks = list[Block | PageSection | None]
# More panels than this in one figure are too small to read, or too long for a printed page.
MOST_PANELS = 10
MOST_BUBBLE_PANELS = 4
# Tables for programs to read. The figures show the same numbers.
_LONG_FORM = ("residuals", "compositions", "mean_ages", "series", "selectivity", "tag_returns", "checks")


def draw_if_any(result: object, kind: str, **options: Any) -> Figure | None:
    try:
        return plot(result, kind, **options)
    except NothingToDraw:
        return None


def table_block(name: str, frame: pd.DataFrame) -> TableBlock:
    title, caption = TABLES[name]
    return TableBlock(name, frame, caption, title, name not in _LONG_FORM, column_heading)


class FitSections:
    def __init__(self, fit: Fit) -> None:
        self.fit, units, assembly = fit, fit.stock.units, fit.assembly
        tables = result_tables(fit)
        numbers = fit.numbers_at_age()
        tables |= {
            "numbers_at_age": numbers.assign(total=numbers.sum(axis=1, skipna=False), unit=units.numbers),
            "spr": with_errors(fit, "sspr", "sspr_3yr"),
            "escapement": with_errors(fit, "sesc", "tesc"),
            "biomass": with_errors(fit, "ssb", "biomass").assign(unit=units.biomass),
            "recruitment": fit.series("recruits").assign(unit=units.numbers),
            "mean_ages": fit.mean_ages(),
            "data": description.data_table(assembly),
            "samplers": description.samplers_table(assembly),
            "selectivity_blocks": selectivity_blocks(tables["selectivity"]),
            "parameter_counts": description.parameter_counts(assembly),
        }
        # The page marks every table of a failed fit itself.
        self._tables = {name: table.drop(columns="warning", errors="ignore") for name, table in tables.items()}
        oldest = int(fit.ages[-1])
        for name in ("numbers_at_age", "f_at_age", "f_by_fleet"):
            self._tables[name] = self._tables[name].rename(
                columns={age: f"age {age}{'+' * (age == oldest)}" for age in fit.ages.tolist()}
            )

    def tables(self, *names: str) -> Blocks:
        return [table_block(name, self._tables[name]) for name in names if name in self._tables]

    def figures(self, *kinds: str) -> Blocks:
        return [FigureBlock(kind, partial(draw_if_any, self.fit, kind), *FIGURES[kind]) for kind in kinds]

    def _named(self, *kinds: str) -> list[str]:
        return [name for name, one in self.fit.predictions.items() if one.component.kind in kinds]

    def _in_parts(self, kind: str, names: list[str], most: int = MOST_PANELS) -> Blocks:
        """A figure with a panel for each component, continued in further figures if there are many."""
        count, (title, caption) = -(-len(names) // most), FIGURES[kind]
        size = -(-len(names) // max(count, 1))
        return [
            FigureBlock(
                f"{kind}_{part + 1}" if part else kind,
                partial(plot, self.fit, kind, component=names[part * size : (part + 1) * size]),
                f"{title} ({part + 1} of {count})" if count > 1 else title,
                caption,
            )
            for part in range(count)
        ]

    def _one_each(self, kind: str, names: list[str]) -> Blocks:
        title, caption = FIGURES[kind]
        return [
            FigureBlock(
                name.replace(".", "_", 1),
                partial(plot, self.fit, kind, component=name),
                f"{title} ({component_title(self.fit, name)})",
                caption,
            )
            for name in names
        ]

    def _totals(self, component_kind: str, fitted: str, residuals: str) -> Blocks:
        names = self._named(component_kind)
        return [*self._in_parts(fitted, names), *self._in_parts(residuals, names)]

    def data(self) -> PageSection:
        return PageSection(
            "Data",
            [
                *self.figures("coverage"),
                *self.tables("data", "samplers"),
                *self.figures("catch_history", "index_trends"),
                *self._in_parts("composition_bubbles", self._named(*COMPOSITIONS), MOST_BUBBLE_PANELS),
                *self.figures("biology"),
            ],
        )

    def fits(self) -> PageSection:
        compositions, at_age = self._named(*COMPOSITIONS), self._named(*AT_AGE)
        ages: Blocks = [
            *self._in_parts("pooled_compositions", compositions),
            *self._in_parts("mean_age", compositions),
            *self._in_parts("composition_residuals", compositions, MOST_BUBBLE_PANELS),
            *self._one_each("compositions", compositions),
            *self.tables("mean_ages", "compositions"),
        ]
        numbers = [*self._one_each("at_age", at_age), *self._in_parts("at_age_residuals", at_age, MOST_BUBBLE_PANELS)]
        tags = [*self.figures("tag_returns", "tag_returns_at_large", "tag_residuals"), *self.tables("tag_returns")]
        catch = [
            *self._totals("catch", "catch", "catch_residuals"),
            *self._totals("discards", "discards", "discard_residuals"),
        ]
        return PageSection(
            "Fits to the data",
            [*self.tables("components"), *self.figures("sdsr"), *self.tables("residuals")],
            [
                PageSection("Catch", catch),
                PageSection("Indices", self._totals("index", "indices", "index_residuals")),
                PageSection("F from tagging", self._totals("tag_f", "tag_f", "tag_f_residuals")),
                PageSection("Tag returns", tags if self.fit.stock.tag_returns else []),
                PageSection("Numbers at age", numbers),
                PageSection("Age compositions", ages),
            ],
        )

    def estimates(self) -> PageSection:
        figures, tables = self.figures, self.tables
        recruitment = [*figures("recruits", "recruitment_deviations", "stock_recruit"), *tables("recruitment")]
        abundance = [*figures("ssb", "abundance", "numbers_at_age"), *tables("biomass", "numbers_at_age")]
        selectivity = [*figures("selectivity", "index_selectivity"), *tables("selectivity_blocks", "selectivity")]
        fishing = [*figures("f_by_fleet", "f_at_age", "escapement"), *tables("f_at_age", "f_by_fleet", "escapement")]
        return PageSection(
            "Estimates",
            subsections=[
                PageSection("Recruitment", recruitment),
                PageSection("Abundance", abundance),
                PageSection("Selectivity", selectivity),
                PageSection("Fishing mortality", fishing),
                PageSection("All estimates", tables("series", "parameters")),
            ],
        )
