"""Runs overlaid."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.assessment.fit import NOT_CONVERGED
from sca.model.series import SHARES
from sca.report.assessment.fit_style import SERIES_TITLES, from_zero, span_years, spr_levels
from sca.report.drawing.style import age_axis, band, label, legend, line_styles, new_figure, panels, stamp
from sca.report.plot import figure
from sca.workflow.compare import LEADING, ComparedRuns

# More bands than this hide one another.
MOST_BANDS = 3


def _styles(comparison: ComparedRuns) -> dict[str, dict[str, Any]]:
    styles = line_styles(comparison.runs)
    for number, (name, run) in enumerate(comparison.runs.items()):
        # Runs often agree exactly, and a solid line would hide the one beneath it.
        styles[name] |= {"linestyle": ("-", "--", "-.", ":")[number % 4]}
        styles[name]["label"] = label(name if run.converged else f"{name} ({NOT_CONVERGED})")
    return styles


def _finish(drawn: Figure, comparison: ComparedRuns) -> Figure:
    legend(drawn)
    if failed := [name for name, run in comparison.runs.items() if not run.converged]:
        stamp(drawn, f"{NOT_CONVERGED}: {', '.join(failed)}")
    for note in comparison.notes:
        stamp(drawn, note, alarm=False)
    return drawn


def _overlay(ax: Axes, comparison: ComparedRuns, series: str) -> tuple[str, str]:
    """Returns the title and the unit. Series in unlike units are each divided by their own mean."""
    units, meanings = set(comparison.units(series).values()), set(comparison.meanings(series).values())
    estimates: list[float] = []
    uppers: list[float] = []
    for name, style in _styles(comparison).items():
        table = comparison.runs[name].series(series)[["estimate", "lower", "upper"]]
        table = table / table["estimate"].mean() if len(units) > 1 else table
        limits = (table["lower"], table["upper"]) if len(comparison.runs) <= MOST_BANDS else ()
        band(ax, table.index, table["estimate"], *limits, **style)
        estimates += table["estimate"].tolist()
        uppers += table["upper"].tolist() if limits else []
    from_zero(ax, estimates, uppers)
    if series in SHARES:
        ax.set_ylim(0, 1.02)
    stated = [run.document.get("status", {}) for run in comparison.runs.values()]
    levels = {(status.get("threshold"), status.get("target")) for status in stated}
    if series.startswith("sspr") and len(levels) == 1 and all(shared := levels.pop()):
        spr_levels(ax, *shared)
    years = np.concatenate([run.years for run in comparison.runs.values()])
    span_years(ax, [years.min(), years.max()])
    ages = "ages differ" if len(meanings) > 1 else meanings.pop()
    title = ", ".join(filter(None, [SERIES_TITLES.get(series, series), ages]))
    return label(title), label("÷ each run's mean" if len(units) > 1 else units.pop())


@figure(ComparedRuns, "summary")
def summary(comparison: ComparedRuns) -> Figure:
    names = [name for name in (*LEADING[1:], LEADING[0]) if name in comparison.series_names()]
    drawn, axes = panels(len(names), 2, sharex=True, xlabel="Year")
    for ax, series in zip(axes, names, strict=True):
        title, unit = _overlay(ax, comparison, series)
        ax.set(title=title, ylabel=unit)
    return _finish(drawn, comparison)


def _register(series: str) -> None:
    @figure(ComparedRuns, series)
    def one_series(comparison: ComparedRuns) -> Figure:
        drawn, ax = new_figure()
        ax.set_ylabel("{} ({})".format(*_overlay(ax, comparison, series)))
        return _finish(drawn, comparison)


for _series in SERIES_TITLES:
    _register(_series)


@figure(ComparedRuns, "last_year_at_age")
def last_year_at_age(comparison: ComparedRuns) -> Figure:
    drawn, (left, right) = panels(2, xlabel="Age (years)")
    units = set(comparison.units("recruits").values())
    year = min(run.years[-1] for run in comparison.runs.values())
    shared = all(year in run.years for run in comparison.runs.values())
    for name, style in _styles(comparison).items():
        run = comparison.runs[name]
        f, numbers = (table.loc[year if shared else run.years[-1]] for table in (run.f_at_age(), run.numbers_at_age()))
        left.plot(run.ages, f, marker="o", markersize=3, **style)
        right.plot(run.ages, numbers / numbers.sum() if len(units) > 1 else numbers, marker="o", markersize=3, **style)
    when = f"in {year}" if shared else "in each run's last year"
    left.set(title=f"F {when}", ylabel="Per year", ylim=(0, None))
    right.set(
        title=f"Numbers {when}",
        ylabel="Proportion" if len(units) > 1 else label(f"Numbers ({units.pop()})"),
        ylim=(0, None),
    )
    oldest = {int(run.ages[-1]) for run in comparison.runs.values()}
    for ax in (left, right):
        age_axis(ax, plus=max(oldest) if len(oldest) == 1 else None)
    return _finish(drawn, comparison)
