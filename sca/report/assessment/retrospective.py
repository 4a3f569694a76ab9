"""Peels over the full fit."""

import numpy as np
from matplotlib.figure import Figure

from sca.diagnostics.refits.retrospective import Retrospective
from sca.diagnostics.shared.side_by_side import HEADLINES, relative_difference
from sca.report.assessment.fit_style import age_span, series_title, span_years, zero_line
from sca.report.assessment.overlays import Series, analysis_figure, ordered_styles, overlay
from sca.report.drawing.style import INK, label, legend, panels

# F at age is shown from this long before the shortest peel ends. A longer past would set the scale and hide the peels.
_YEARS_BEFORE = 12


def _with_rho(title: str, rho: float) -> str:
    return title if np.isnan(rho) else title + f" (ρ\u00a0=\u00a0{rho:+z.2f})".replace("-", "−")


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
    peeled = {refit.name: refit.fit for refit in result.refits if refit.fit is not None and refit.converged}
    # Flat-topped selectivity gives many ages the same F in every fit, and one panel serves for them all.
    stacked = np.concatenate([one.state.fishing for one in (fit, *peeled.values())])
    differs = ~np.isclose(stacked[:, 1:], stacked[:, :-1], rtol=1e-9, atol=0).all(axis=0)
    groups = np.split(fit.ages, np.flatnonzero(differs) + 1)
    first = max(len(fit.years) - len(result.refits) - _YEARS_BEFORE, 0)
    drawn, axes = panels(len(groups), min(len(groups), 3), sharex=True, xlabel="Year", ylabel="F (per year)")
    for ax, ages in zip(axes, groups, strict=True):
        cells = slice(first, None), ages[0] - fit.ages[0]
        ax.plot(fit.years[first:], fit.state.fishing[cells], color=INK, linewidth=1.4, label="Base fit", zorder=3)
        for name, peel in peeled.items():
            ax.plot(peel.years[first:], peel.state.fishing[cells], linewidth=1.0, **styles[name])
        title = age_span(ages[0], ages[-1], fit.ages[-1]).capitalize()
        ax.set(title=_with_rho(title, rho[f"f_age_{ages[0]}"]), ylim=(0, None))
        span_years(ax, fit.years[first:])
    legend(drawn)
    return drawn
