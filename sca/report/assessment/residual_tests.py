"""Runs tests and one-step-ahead residuals."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.special import betaincinv, ndtri

from sca.diagnostics.residuals.one_step_ahead import OneStepAhead
from sca.diagnostics.residuals.runs_tests import NOT_RANDOM, RANDOM, RunsTests
from sca.report.assessment.bubbles import YearAgeValues, bubbles
from sca.report.assessment.fit_style import (
    NothingToDraw,
    component_title,
    plus_age,
    span_years,
    upright_lines,
    zero_line,
)
from sca.report.assessment.overlays import analysis_figure
from sca.report.drawing.style import BLUE, GREEN, GREY, INK, RED, label, legend, panels, stamp

_MOST_PANELS = 40
_SHADES = {RANDOM: GREEN, NOT_RANDOM: RED}


@analysis_figure(RunsTests, "runs")
def runs(result: RunsTests) -> Figure:
    tested = result.tests[result.tests["verdict"].isin(list(_SHADES))]
    if tested.empty:
        raise NothingToDraw("No series could be tested.")
    shown = tested.nsmallest(_MOST_PANELS, "p_value").sort_index()
    drawn, axes = panels(len(shown), min(3, len(shown)), sharex=True, xlabel="Year", ylabel="Standardised residual")
    spanned = result.residuals["year"][result.residuals["series"].isin(shown["series"])]
    for ax, test in zip(axes, shown.itertuples(), strict=True):
        rows = result.residuals[result.residuals["series"] == test.series]
        years, z, limit = rows["year"].to_numpy(), rows["residual"].to_numpy(), test.three_sigma
        ax.fill_between(
            [years[0] - 0.5, years[-1] + 0.5], -limit, limit, color=_SHADES[test.verdict], alpha=0.16, linewidth=0
        )
        upright_lines(ax, years, 0, z, color=GREY, linewidth=0.7)
        for beyond, colour in ((False, INK), (True, RED)):
            chosen = (np.abs(z) > limit) == beyond
            ax.plot(years[chosen], z[chosen], "o", color=colour, markersize=2.5 + beyond)
        zero_line(ax)
        component, _, age = (
            (test.series, "", "") if test.series in result.fit.predictions else test.series[:-1].rpartition("[")
        )
        name = component_title(result.fit, component) + f" {age}" * bool(age)
        ax.set_title(f"{label(name)}\n{test.verdict}, p = {test.p_value:.2g}")
        span_years(ax, [spanned.min(), spanned.max()])
    texts = [f"{verdict.capitalize()}, with three-sigma limits" for verdict in _SHADES]
    legend(drawn, [Patch(color=colour, alpha=0.16, linewidth=0) for colour in _SHADES.values()], texts)
    if len(shown) < len(tested):
        stamp(drawn, f"The {len(shown)} least random of {len(tested)} series.", alarm=False)
    return drawn


@analysis_figure(OneStepAhead, "quantiles")
def quantiles(result: OneStepAhead) -> Figure:
    groups = result.residuals.dropna(subset="residual").groupby("component", sort=False)["residual"]
    if not len(groups):
        raise NothingToDraw("There are no residuals.")
    drawn, axes = panels(len(groups), min(3, len(groups)), xlabel="Standard normal quantile", ylabel="Residual")
    for ax, (name, z) in zip(axes, groups, strict=True):
        rank = np.arange(1, len(z) + 1)
        lower, middle, upper = (ndtri(betaincinv(rank, rank[::-1], level)) for level in (0.025, 0.5, 0.975))
        ax.fill_between(
            middle, lower, upper, color=GREY, alpha=0.2, linewidth=0, label="Holds each point 95% of the time"
        )
        ax.plot(middle, middle, color=INK, linewidth=0.7)
        ax.plot(middle, np.sort(z), "o", color=BLUE, markersize=2.3)
        ax.set_title(
            f"{label(component_title(result.fit, name))}\nmean {z.mean():z.2f}"
            + f", sd {z.std(ddof=1):.2f}" * (len(z) > 1)
        )
    legend(drawn)
    return drawn


@analysis_figure(OneStepAhead, "at_age")
def at_age(result: OneStepAhead) -> Figure:
    fit = result.fit
    grids = [
        YearAgeValues(
            label(component_title(fit, name)),
            rows["year"].to_numpy(),
            rows["age"].to_numpy(int),
            rows["residual"].to_numpy(),
            plus_age(fit, name),
        )
        for name, rows in result.residuals.dropna().groupby("component", sort=False)
    ]
    if not grids:
        raise NothingToDraw("There are no data by age.")
    return bubbles(grids, "One-step-ahead residual", signed=True)


@analysis_figure(OneStepAhead, "by_year")
def by_year(result: OneStepAhead) -> Figure:
    groups = result.residuals[result.residuals["age"].isna()].dropna(subset="residual").groupby("component", sort=False)
    if not len(groups):
        raise NothingToDraw("There are no residuals of yearly totals.")
    drawn, axes = panels(len(groups), min(3, len(groups)), sharex=True, xlabel="Year", ylabel="One-step-ahead residual")
    for ax, (name, rows) in zip(axes, groups, strict=True):
        ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.13, linewidth=0, label="Holds 95% of standard normal values")
        upright_lines(ax, rows["year"], 0, rows["residual"], color=GREY, linewidth=0.7)
        ax.plot(rows["year"], rows["residual"], "o", color=BLUE, markersize=2.8)
        zero_line(ax)
        ax.set_title(label(component_title(result.fit, name)))
        span_years(ax, result.fit.years)
    legend(drawn)
    return drawn
