"""Predictions of withheld data, and their skill."""

import numpy as np
from matplotlib.figure import Figure

from sca.assessment.predictions import CompositionFit
from sca.diagnostics.refits.hindcast import Hindcast, observed_and_predicted
from sca.diagnostics.shared.named_components import yearly_series
from sca.report.assessment.fit_style import NothingToDraw, component_title, span_years
from sca.report.assessment.overlays import analysis_figure, ordered_styles, rows_axis, rows_height
from sca.report.drawing.style import BLUE, GREY, INK, RED, label, legend, new_figure, panels, stamp

_MOST_PANELS = 36
_YEARS_BEFORE = 6


@analysis_figure(Hindcast, "predictions")
def predictions(result: Hindcast) -> Figure:
    fit, groups = result.fit, list(result.predictions.groupby(["component", "series"], sort=False))
    if not groups:
        raise NothingToDraw("There was no prediction to score.")
    styles, refits = ordered_styles(result.refits, "Seen to "), {refit.name: refit.fit for refit in result.refits}
    first = max(int(result.refits[-1].name) - _YEARS_BEFORE, fit.stock.first_year)
    shown = groups[:_MOST_PANELS]
    measures = dict.fromkeys(
        "mean age (years)" if isinstance(fit.predictions[name], CompositionFit) else "value (its own units)"
        for (name, _), _ in shown
    )
    drawn, axes = panels(len(shown), sharex=True, xlabel="Year", ylabel=" or ".join(measures).capitalize())
    for ax, ((component, series), rows) in zip(axes, shown, strict=True):
        for cut in [None, *map(str, rows["fitted_until"])]:
            one = (refits.get(cut or "") or fit).predictions[component]
            places = dict(yearly_series(one))[series]
            places = places[one.component.years[places] >= first]
            years, (observed, predicted) = one.component.years[places], observed_and_predicted(one)
            if cut is None:
                ax.plot(years, observed[places], "o:", color=GREY, mec=INK, mfc="white", ms=4, lw=0.8, label="Observed")
            else:
                ax.plot(years, predicted[places], linewidth=1.0, **styles[cut])
        with np.errstate(divide="ignore", invalid="ignore"):
            mase = rows["error"].abs().mean() / rows["naive_error"].abs().mean()
        name = component_title(fit, component) + series.removeprefix(component).replace("[", " ").rstrip("]")
        ax.set_title(f"{label(name)}\nMASE {mase:.2f}")
        span_years(ax, [first, fit.stock.last_year])
    legend(drawn)
    if len(shown) < len(groups):
        stamp(drawn, f"The first {len(shown)} of {len(groups)} series.", alarm=False)
    return drawn


@analysis_figure(Hindcast, "mase")
def skill(result: Hindcast) -> Figure:
    table = result.table().query("n > 0")
    if table.empty:
        raise NothingToDraw("There was no prediction to score.")
    drawn, ax = new_figure(height=rows_height(len(table)))
    rows = rows_axis(ax, [f"{component_title(result.fit, name)} (n = {n})" for name, n in table["n"].items()])
    ax.barh(
        rows, table["mase"].replace(np.inf, np.nan), 0.6, color=[BLUE if mase < 1 else RED for mase in table["mase"]]
    )
    ax.axvline(1, color=INK, linewidth=0.9)
    ax.set(xlabel="MASE: below 1, the model beats the last value seen", xlim=(0, max(ax.get_xlim()[1], 1.1)))
    return drawn
