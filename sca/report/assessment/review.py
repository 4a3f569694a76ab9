"""Cohort SPR, imposed F, the plus group, relative F and M from growth."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.diagnostics.cross_checks.cohort_spr import CohortSpr
from sca.diagnostics.cross_checks.imposed_f import ImposedF
from sca.diagnostics.cross_checks.natural_mortality import NaturalMortality
from sca.diagnostics.cross_checks.plus_group import PlusGroup
from sca.diagnostics.cross_checks.relative_f import RelativeF
from sca.report.assessment.fit_style import (
    SERIES_TITLES,
    NothingToDraw,
    from_zero,
    mark,
    sampler_colours,
    span_years,
    spr_levels,
)
from sca.report.drawing.style import BLUE, GREY, INK, ORANGE, age_axis, band, label, legend, new_figure, panels
from sca.report.plot import figure


@figure(CohortSpr, "cohorts")
def cohorts(result: CohortSpr) -> Figure:
    fit, table = result.fit, result.table()
    drawn, ax = new_figure(height=3.7)
    text = "Cohort SPR" + ", with 95% limits" * fit.converged
    band(ax, fit.years, table["estimate"], table["lower"], table["upper"], label=text)
    ax.plot(fit.years, table["sspr"], "o-", color=GREY, linewidth=0.6, markersize=2.6, label="Annual sSPR")
    ax.plot(fit.years, table["share_seen"], ":", color=INK, linewidth=1, label="Share of its spawning in fitted years")
    spr_levels(ax, fit.stock.reporting.spr_threshold, fit.stock.reporting.spr_target)
    span_years(ax, fit.years, f"Year in which the cohort was aged {fit.ages[0]}")
    ax.set(ylim=(0, 1.02), ylabel="Proportion")
    legend(drawn)
    return mark(drawn, fit)


@figure(ImposedF, "sspr")
def imposed(result: ImposedF) -> Figure:
    table, now = result.table(), result.fit.status()
    drawn, ax = new_figure()
    text = "With F imposed" + ", and 95% limits" * result.fit.converged
    band(ax, table.index, table[now.series], table["lower"], table["upper"], label=text)
    ax.plot(result.estimated_f, now.estimate, "o", color=INK, clip_on=False, label="As fitted, at those ages' mean F")
    spr_levels(ax, now.threshold, now.target)
    ax.set(xlabel=f"F at ages {result.from_age}+ (per year)", xlim=(0, None))
    ax.set_ylabel(f"{SERIES_TITLES[now.series]} in {now.year} (proportion)")
    from_zero(ax, [*table[now.series], now.target, now.estimate], table["upper"])
    legend(drawn)
    return mark(drawn, result.fit)


@figure(PlusGroup, "checks")
def plus_group(result: PlusGroup) -> Figure:
    fit, table = result.fit, result.table()
    drawn, (path, share, ratio) = panels(3, 1, sharex=True, xlabel="Year", height=6.0)
    path.plot(table["numbers"], color=BLUE, label="Estimated")
    path.plot(table["decay_alone"], "--", color=INK, linewidth=1, label=f"Survivors of {fit.years[0]}'s plus group")
    path.axhline(result.unfished_numbers, color=GREY, linestyle=":", label="Unfished, at mean recruitment")
    path.set(title=f"Numbers at ages {fit.ages[-1]}+", ylabel=label(f"Numbers ({fit.stock.units.numbers})"))
    share.plot(table["share_of_numbers"], color=BLUE)
    share.plot(table["share_of_ssb"], color=ORANGE, label="Share of SSB")
    share.set(title="Their share of all fish, and of SSB", ylabel="Proportion", ylim=(0, 1.03))
    ratio.plot(table["ratio_to_previous_age"], color=BLUE)
    ratio.plot(table["equilibrium_ratio"], "-.", color=GREY, label="Equilibrium ratio at that year's Z")
    ratio.set(title=f"Their ratio to mean numbers at age {fit.ages[-2]}", ylabel="Ratio")
    from_zero(path, table["numbers"], [result.unfished_numbers])
    from_zero(ratio, table["ratio_to_previous_age"], table["equilibrium_ratio"])
    span_years(ratio, fit.years)
    legend(drawn)
    return mark(drawn, fit)


@figure(RelativeF, "indices")
def relative_f(result: RelativeF) -> Figure:
    fit = result.fit
    if not result.by_index:
        raise NothingToDraw(f"{fit.name} has no index to divide its catch by.")
    years = fit.years[fit.years >= min(part.index[0] for part in result.by_index.values())]
    drawn, axes = panels(len(result.by_index), sharex=True, xlabel="Year", ylabel="Relative to its mean")
    for ax, (name, part) in zip(axes, result.by_index.items(), strict=True):
        part, colour = part.reindex(years), sampler_colours(fit.stock)[name]
        ax.plot(part["relative_f"], "o", color=colour, markersize=2.8)
        ax.plot(part["smoothed"], color=colour, linewidth=1.2)
        ax.plot(part["model_f"], "--", color=INK, linewidth=1.2)
        ax.set_title(label(name))
        from_zero(ax, part[["relative_f", "smoothed", "model_f"]])
        span_years(ax, years)
    keys = [Line2D([], [], color=GREY, marker="o", ms=2.8, ls=""), Line2D([], [], color=GREY), axes[0].lines[-1]]
    legend(drawn, keys, ["Catch over index", f"Catch over {result.smooth}-year mean index", "The model's mean F"])
    return mark(drawn, fit)


@figure(NaturalMortality, "curves")
def natural_mortality(result: NaturalMortality) -> Figure:
    table = result.table()
    drawn, ax = new_figure()
    ax.plot(table["assessed"], "o-", color=INK, linewidth=1, markersize=2.6, label="Assessed")
    for method in result.methods:
        name, _, scaled = method.partition("_")
        text = name.capitalize() + ", scaled" * bool(scaled)
        ax.plot(table[method], "--" if scaled else "-", color=BLUE if name == "lorenzen" else ORANGE, label=text)
    ax.set_ylabel("Natural mortality (per year)")
    from_zero(ax, np.array(table[["assessed", *result.methods]]))
    age_axis(ax)
    legend(drawn)
    return mark(drawn, result.fit)
