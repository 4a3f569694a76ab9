"""Peels over the full fit."""

import numpy as np
from matplotlib.figure import Figure

from sca.diagnostics.retrospective import Retrospective
from sca.diagnostics.side_by_side import HEADLINES, relative_difference
from sca.report.assessment.fit_style import age_span, series_title, span_years, zero_line
from sca.report.assessment.overlays import Series, analysis_figure, ordered_styles, overlay
from sca.report.style import INK, label, legend, panels


def _with_rho(title: str, rho: float) -> str:
    return title if np.isnan(rho) else f"{title} (ρ = {rho:+z.2f})".replace("= -", "= −")


@analysis_figure(Retrospective, "series")
def peels(result: Retrospective, series: Series = HEADLINES) -> Figure:
    drawn, axes = overlay(result.fit, result.refits, ordered_styles(result.refits, "To "), series)
    for name, ax in axes.items():
        ax.set_title(_with_rho(label(series_title(result.fit.stock, name)), result.mohns_rho.get(name, np.nan)))
    return drawn


@analysis_figure(Retrospective, "relative")
def relative(result: Retrospective) -> Figure:
    fit, styles = result.fit, ordered_styles(result.refits, "To ")
    drawn, axes = panels(len(HEADLINES), 2, sharex=True, xlabel="Year", ylabel="Difference from the full fit (%)")
    for ax, name in zip(axes, HEADLINES, strict=True):
        for refit in result.refits:
            if refit.fit is not None and refit.converged:
                peel = refit.fit.values(name)[0]
                difference = relative_difference(peel, fit.values(name)[0][: len(peel)])
                ax.plot(refit.fit.years, 100 * difference, linewidth=1.1, **styles[refit.name])
        zero_line(ax)
        ax.set_title(_with_rho(label(series_title(fit.stock, name)), result.mohns_rho[name]))
        span_years(ax, fit.years)
    legend(drawn)
    return drawn


@analysis_figure(Retrospective, "f_at_age")
def f_at_age(result: Retrospective) -> Figure:
    fit, styles, rho = result.fit, ordered_styles(result.refits, "To "), result.mohns_rho
    drawn, axes = panels(len(fit.ages), sharex=True, xlabel="Year", ylabel="F (per year)")
    for place, (ax, age) in enumerate(zip(axes, fit.ages, strict=True)):
        ax.plot(fit.years, fit.state.fishing[:, place], color=INK, linewidth=1.4, label="Base fit", zorder=3)
        for refit in result.refits:
            if refit.fit is not None and refit.converged:
                ax.plot(refit.fit.years, refit.fit.state.fishing[:, place], linewidth=1.0, **styles[refit.name])
        ax.set(title=_with_rho(age_span(age, age, fit.ages[-1]).capitalize(), rho[f"f_age_{age}"]), ylim=(0, None))
        span_years(ax, fit.years)
    legend(drawn)
    return drawn
