"""Figures of profiles, sensitivities, simulation tests and tag shedding."""

import numpy as np
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, GREY, INK, RED, band, label, legend, new_figure, panels, stamp
from sca.report.plot import figure
from sca.report.tagging.common import TITLES, from_zero, marked
from sca.report.tagging.estimates import leading_quantities
from sca.tagging import Profile, SelfTest, Sensitivity, Shedding
from sca.tagging.quantities import AT_LIMIT, FAILED

MOST_PARAMETERS_DRAWN = 9


@figure(Profile, "profile")
def profile(result: Profile) -> Figure:
    table = result.table()
    drawing, ax = new_figure()
    ax.plot(table["value"], table["drop"], "o-", color=BLUE, markersize=3)
    failed = table[table["status"] == FAILED]
    if len(failed):
        ax.plot(failed["value"], failed["drop"], "x", color=RED, label="Refit did not converge")
    ax.axhline(result._threshold, color=GREY, linestyle="--", linewidth=1, label="Cut-off")
    span = ax.get_xlim()
    interval = f"{100 * result.level:g}% interval, {result.lower:.3g} to {result.upper:.3g}"
    ax.axvspan(result.lower, result.upper, color=BLUE, alpha=0.1, linewidth=0, label=interval)
    ax.set(xlabel=label(result.parameter), ylabel="Drop in log likelihood", xlim=span)
    legend(drawing)
    return marked(drawing, result, result.fit.study)


@figure(Sensitivity, "sensitivity")
def sensitivity(result: Sensitivity) -> Figure:
    """Each parameter with its interval; or, if there are many, the mean of each rate over periods and ages."""
    table, setting = result.table(), result.setting
    if table["parameter"].nunique() > MOST_PARAMETERS_DRAWN or table.empty:
        rates = result.rates()
        rates = rates[
            rates["quantity"].isin([*leading_quantities(rates), "reporting"]) & (rates["quantity"] != setting)
        ]
        keys = [rates[key] for key in ("quantity", "period", "age", "group", "fate")]
        # The same rates must enter every mean.
        usable = (rates["estimate"].notna() & (rates["status"] != AT_LIMIT)).groupby(keys).transform("all")
        table = rates[usable].groupby(["quantity", setting], sort=False, as_index=False)["estimate"].mean()
        table = table.assign(parameter=table["quantity"].map(TITLES) + ", mean", lower=np.nan, upper=np.nan)
    drawing, axes = panels(table["parameter"].nunique(), sharex=True, xlabel=setting.replace("_", " ").capitalize())
    failed = [value for value, fit in result.fits.items() if not fit.converged]
    for ax, (name, rows) in zip(axes, table.groupby("parameter", sort=False), strict=False):
        band(ax, rows[setting], rows["estimate"], rows["lower"], rows["upper"], marker="o", markersize=3)
        if len(bad := rows[rows[setting].isin(failed)]):
            ax.plot(bad[setting], bad["estimate"], "x", color=RED, label="Did not converge")
        ax.set_title(label(name))
        from_zero(ax, rows)
    legend(drawing)
    return marked(drawing, result, result.fit.study)


@figure(SelfTest, "recovery")
def recovery(result: SelfTest) -> Figure:
    table = result.table()
    drawing, (left, right) = panels(2, height=3.5)
    for name, rows in table.groupby("quantity", sort=False):
        dots = left.plot(rows["truth"], rows["median"], "o", markersize=3.5, alpha=0.8, label=TITLES[name])[0]
        right.plot(rows["with_interval"], rows["coverage"], "o", markersize=3.5, alpha=0.8, color=dots.get_color())
    left.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    left.set(xlabel="Truth", ylabel="Median estimate")
    right.axhline(0.95, color=GREY, linewidth=0.8)
    right.set(xlabel="Share of replicates with an interval", ylabel="Coverage of 95% intervals", xlim=(-0.05, 1.05))
    legend(drawing)
    if result.failures:
        stamp(drawing, f"{result.failures} of {result.replicates} replicates {FAILED}: left out")
    return marked(drawing, result.truth, result.truth.study)


@figure(Shedding, "retention")
def retention(result: Shedding) -> Figure:
    table = result.retention()
    drawing, ax = new_figure()
    band(ax, table["months_at_large"], table["fitted"], table["lower"], table["upper"], label="Fitted")
    area = 120 * table["recaptures"] / table["recaptures"].max()
    ax.scatter(
        table["months_at_large"],
        table["observed"],
        area,
        INK,
        alpha=0.55,
        linewidths=0,
        label="Observed (area: recaptures)",
    )
    ax.set(xlabel="Months at large", ylabel="Share that kept the tag", title=label(f"Tag type: {result.tag_type}"))
    legend(drawing)
    return marked(drawing, result, None)
