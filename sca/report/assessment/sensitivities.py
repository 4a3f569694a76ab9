"""Sensitivity runs and earlier assessments over the base fit."""

import numpy as np
from matplotlib.figure import Figure

from sca.assessment.fit import series_units
from sca.assessment.intervals import limits
from sca.diagnostics.cross_checks.earlier_assessments import EarlierAssessments
from sca.diagnostics.refits.sensitivities import Sensitivities
from sca.diagnostics.shared.side_by_side import HEADLINES, with_base
from sca.model.series import SHARES
from sca.report.assessment.fit_style import from_zero, series_title, spr_levels
from sca.report.assessment.overlays import (
    Series,
    analysis_figure,
    finish,
    mark_row,
    named_styles,
    overlay,
    rows_axis,
    rows_height,
    series_panels,
)
from sca.report.drawing.style import BLUE, INK, age_axis, label, legend, line_styles, panels


@analysis_figure(Sensitivities, "series")
def runs(result: Sensitivities, series: Series = HEADLINES) -> Figure:
    return overlay(result.fit, result.refits, named_styles(result.fit, result.refits), series)[0]


@analysis_figure(Sensitivities, "last_year")
def last_year(result: Sensitivities) -> Figure:
    stock, everything = result.fit.stock, with_base(result.fit, result.refits)
    drawn, axes = panels(2, sharey=True, height=rows_height(len(everything)))
    ends = [run.fit.stock.last_year if run.fit else stock.last_year for run in everything]
    rows_axis(
        axes[0],
        [run.name + f" (in {end})" * (end != stock.last_year) for run, end in zip(everything, ends, strict=True)],
    )
    for ax, name in zip(axes, ("sspr_3yr", "ssb"), strict=True):
        largest = 0.0
        for row, run in enumerate(everything):
            if run.fit is None or not run.converged:
                mark_row(ax, row, run.status)
                continue
            estimate, se = (values[-1] for values in run.fit.values(name))
            colour, largest = BLUE if row else INK, max(largest, estimate)
            ax.plot(
                limits(estimate, se, name in SHARES),
                [row, row],
                color=colour,
                linewidth=1.2,
                alpha=0.6,
                label="95% limits",
            )
            ax.plot(estimate, row, "o", color=colour, markersize=4.5)
        ax.set_xlim(0, 1 if name in SHARES else min(ax.get_xlim()[1], 2.5 * largest) or 1)
        ax.set(title=f"{series_title(stock, name)} in {stock.last_year}")
        ax.set_xlabel(label(series_units(stock)[name]))
    spr_levels(axes[0], stock.reporting.spr_threshold, stock.reporting.spr_target, vertical=True)
    legend(drawn)
    return drawn


@analysis_figure(Sensitivities, "at_age")
def at_age(result: Sensitivities) -> Figure:
    fit = result.fit
    styles = named_styles(result.fit, result.refits) | {
        "base": {"color": INK, "label": "Base fit", "linewidth": 1.6, "zorder": 3}
    }
    drawn, (left, right) = panels(2, xlabel="Age (years)")
    for run in with_base(fit, result.refits):
        if run.fit is not None and run.converged:
            left.plot(run.fit.ages, run.fit.state.fishing[-1], **({"linewidth": 1.1} | styles[run.name]))
            right.plot(run.fit.ages, run.fit.state.numbers[-1], **({"linewidth": 1.1} | styles[run.name]))
    left.set(title="F in each run's last year", ylabel="Per year")
    right.set(title="Numbers in each run's last year", ylabel=label(f"Numbers ({fit.stock.units.numbers})"))
    for ax in (left, right):
        from_zero(ax, np.concatenate([line.get_ydata() for line in ax.lines]))
        age_axis(ax, plus=fit.stock.ages[1])
    legend(drawn)
    return drawn


@analysis_figure(EarlierAssessments, "series")
def earlier(result: EarlierAssessments) -> Figure:
    table, fit = result.series, result.fit
    drawn, axes = series_panels(fit, list(table["series"].unique()), "This fit")
    styles = line_styles(table["assessment"], markers=True)
    for (name, series), rows in table.groupby(["assessment", "series"], sort=False):
        axes[series].plot(rows["year"], rows["earlier"], linewidth=1.1, label=label(name), **styles[name])
        axes[series].set_xlim(min(table["year"].min(), fit.years[0]) - 1, max(table["year"].max(), fit.years[-1]) + 1)
    return finish(drawn, fit, axes)
